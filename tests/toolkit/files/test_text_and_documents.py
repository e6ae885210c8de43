import pytest

from stackelberg.files import limits
from stackelberg.files.documents import parse_json, parse_toml, read_toml
from stackelberg.files.text import read_text
from support.files import faults_of


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_text_is_the_same_however_it_was_saved(tmp_path, caplog, encoding, ending):
    (file := tmp_path / "a").write_bytes(f"São{ending}€ 5{ending}".encode(encoding))
    assert read_text(file) == "São\n€ 5\n"
    assert ("Windows-1252" in caplog.text) == (encoding == "cp1252")


def test_another_code_page_can_be_named(tmp_path):
    (file := tmp_path / "a").write_bytes("Łódź".encode("cp1250"))
    assert read_text(file, "cp1250") == "Łódź"
    assert "unknown" in faults_of(read_text, file, "klingon")[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b" \n", "is empty"),
        ("é\né".encode()[:-1], "line 2: is not utf-8"),
        (b"abc\x00\x00\x00def", "not a text file"),
        (b"x" * 101, "larger than the limit"),
    ],
)
def test_what_is_not_text_is_refused(tmp_path, content, cause):
    (file := tmp_path / "a").write_bytes(content)
    assert cause in faults_of(read_text, file, limit=100)[0]


def test_a_missing_file_and_a_folder_are_named_as_such(tmp_path):
    assert faults_of(read_text, tmp_path / "none") == ["no such file"]
    assert faults_of(read_text, tmp_path) == ["is a folder, not a file"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"a": [1,\n 2', "line 2, column 3: the JSON ends too early"),
        ('{"a": 1,\n}', "not valid JSON"),
        ('{"id": "R1", "x": 1, "x": 2}', "'x' is given 2 times in the object with id 'R1'"),
        ("[" * 51 + "]" * 51, "nested deeper"),
        ("[" * 200_000, "nested deeper"),
        ("[]" * (limits.JSON_CONTAINERS + 1), "limit of 1,000,000 objects"),
        ("1" * 5000, "thousands of digits"),
    ],
    ids=range(7),
)
def test_faulty_json_gets_its_cause(text, cause):
    assert cause in faults_of(parse_json, text)[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a = 1\na = 2\n", "line 2, column 6: not valid TOML"),
        ("a = " + "[" * 5000, "nested deeper"),
        ("a." * 50_000 + "b = 1", "nested deeper"),
    ],
    ids=range(3),
)
def test_faulty_toml_gets_its_cause(text, cause):
    assert cause in faults_of(parse_toml, text)[0]


def test_toml_may_come_from_windows(tmp_path):
    (file := tmp_path / "a.toml").write_bytes('name = "é"\r\n'.encode("utf-16"))
    assert read_toml(file) == {"name": "é"}
