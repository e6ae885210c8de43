import pytest

from stackelberg.files.output import check_writable, filling, replacing
from support.files import faults_of


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (file := tmp_path / "a.json").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(file) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("a.json", "old")]


def test_a_failed_folder_never_appears(tmp_path):
    with pytest.raises(KeyboardInterrupt), filling(tmp_path / "tables") as scratch:
        (scratch / "a.csv").write_text("half")
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


def test_filling_a_folder_keeps_its_other_files(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "a.csv").write_text("old")
    with filling(tmp_path) as scratch:
        (scratch / "a.csv").write_text("new")
    found = {each.name: each.read_text() for each in tmp_path.iterdir()}
    assert found == {"notes.txt": "mine", "a.csv": "new"}


def test_paths_that_cannot_or_must_not_be_written(tmp_path):
    assert "cannot be written" in faults_of(check_writable, tmp_path / "none" / "a")[0]
    assert "folder" in faults_of(check_writable, tmp_path)[0]
    assert "also an input" in faults_of(check_writable, tmp_path / "a", inputs=(tmp_path / "a",))[0]
