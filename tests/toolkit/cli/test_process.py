"""A failed output or an early Ctrl-C ends in a line and a status, and loses no result."""

import json
import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and signals")

VALIDATE = ("validate", "day.json", "given.json")
ON_IMPORT = """
import signal, sys

def press():
    signal.raise_signal(signal.SIGINT)

def disguise():
    try:
        press()
    except KeyboardInterrupt:
        raise ImportError("initialization failed") from None

def swallow():
    type("Garbage", (), {{"__del__": lambda self: press()}})()
    __import__("time").sleep(2)

class Finder:
    def find_spec(self, name, *_):
        if name == "{module}":
            {how}()

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Finder())
"""


@pytest.fixture
def run(tmp_path):
    retailers = [{"id": f"R{n}", "x": n, "y": 1, "demand": 1} for n in range(60)]
    day = {"depots": [{"id": "D", "x": 0, "y": 0, "capacity": 60}], "retailers": retailers}
    given = {"routes": [{"depot": "D", "stops": [each["id"] for each in retailers]}]}
    for name, content in {"day.json": day, "given.json": given}.items():
        (tmp_path / name).write_text(json.dumps(content))

    def command(*words, first="", stdout=subprocess.PIPE):
        code = f"{first}\nfrom stackelberg.cli import main\nmain()"
        streams = {"stdout": stdout, "stderr": subprocess.PIPE, "text": True}
        ended = subprocess.run([sys.executable, "-c", code, *words], cwd=tmp_path, **streams)
        assert "Traceback" not in ended.stderr and "Exception ignored" not in ended.stderr
        return ended

    return command


@pytest.mark.parametrize("words", [("--version",), ("--help",), VALIDATE])
def test_a_full_standard_output(run, words, tmp_path):
    with open("/dev/full", "w") as full:  # noqa: PTH123
        ended = run(*words, stdout=full)
    assert ended.returncode == 2 and "standard output: cannot be written: No space" in ended.stderr
    if words == VALIDATE:
        assert json.loads((tmp_path / "result-2.json").read_text())["valid"]


def test_a_closed_pipe_costs_no_file(run, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    ended = run(*VALIDATE, "--out", "audit.json", "--sheets", "sheets.xlsx", stdout=writer)
    os.close(writer)
    assert ended.returncode == 2 and "error" not in ended.stderr
    assert (tmp_path / "audit.json").exists() and (tmp_path / "sheets.xlsx").exists()


@pytest.mark.parametrize("room", [0, 3000])
def test_a_full_disk_under_the_sheets(run, room, tmp_path):
    (tmp_path / "sheets.xlsx").write_text("old")
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room}))"
    ended = run(*VALIDATE, "--sheets", "sheets.xlsx", "--json", first=limit)
    assert ended.returncode == 2 and "error: sheets.xlsx: cannot be written" in ended.stderr
    assert json.loads(ended.stdout)["valid"] and (tmp_path / "sheets.xlsx").read_text() == "old"
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize("how", ["press", "disguise", "swallow"])
@pytest.mark.parametrize("module", ["typer", "numpy"])
def test_ctrl_c_during_an_import(run, module, how):
    ended = run(*VALIDATE, first=ON_IMPORT.format(module=module, how=how))
    assert (ended.returncode, ended.stderr.strip()) == (130, "Interrupted by Ctrl-C.")
