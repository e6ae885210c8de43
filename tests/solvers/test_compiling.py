"""Each run is a real process, with a kernel of its own and a cache that we can damage."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import os
from constants import STEP
from stackelberg.solvers import compiling

compiling.REPORT_SECONDS = 0
exec(os.environ.get("AFTER_IMPORT", ""))

@compiling.kernel
def step():
    return STEP

@compiling.entry_point
def advance(value):
    return value + step()

with compiling.announcing_compilation():
    print(advance(1), advance(0.5))
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "constants.py").write_text("STEP = 1")

    def run(expected="2 1.5"):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        words = [sys.executable, "-B", tmp_path / "script.py"]
        finished = subprocess.run(words, capture_output=True, text=True, env=environment)
        assert finished.stdout.strip() == expected, finished.stderr
        return finished.stderr

    return run


def test_a_damaged_or_outdated_cache_is_compiled_again_and_mended(run, tmp_path):
    assert "Compiled 1 of about 2 kernels" in run()
    for pattern, content in (("*.nbi", b""), ("*.nbc", b"\x80\x05rubbish")):
        for file in (tmp_path / "cache").rglob(pattern):
            file.write_bytes(content)
        assert "Compiling" in run()
    assert run() == ""
    (tmp_path / "constants.py").write_text("STEP = 2")
    assert "Compiling" in run("3 2.5")
    assert not (tmp_path / "__pycache__").exists()


def test_a_cache_that_cannot_be_written_is_said_once(run, tmp_path):
    (tmp_path / "cache").write_text("a file, where the folder should be")
    assert run().count("cannot be kept") == 1


def test_a_kernel_is_kept_under_the_code_that_was_loaded(run, tmp_path, monkeypatch):
    upgrade = f"open({str(tmp_path / 'constants.py')!r}, 'w').write('STEP = 2')"
    monkeypatch.setenv("AFTER_IMPORT", upgrade)
    run("2 1.5")
    assert "Compiling" in run("3 2.5")
