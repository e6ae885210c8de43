"""The name of the loaded code, on a copy of the package whose files can be changed."""

import pickle
import pickletools
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from stackelberg.common.release import on_this_release, this_release

ROOT = Path(__file__).parents[3]
NAME = "from stackelberg.common.release import this_release; print(this_release())"
CHANGES = {
    "edited": "Path('stackelberg/solvers/minimizing.py').open('a').write('# edited')",
    "added": "Path('stackelberg/studies/new.py').write_text('# new')",
    "removed": "Path('stackelberg/studies/analysis.py').unlink()",
}


@pytest.fixture
def python(tmp_path):
    """Runs statements beside a copy that is laid out as the wheel is, and returns their lines."""
    skipped = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "toolkit", tmp_path / "stackelberg", ignore=skipped)
    for part in ("solvers", "reference", "instances"):
        shutil.copytree(ROOT / part, tmp_path / "stackelberg" / part, ignore=skipped)

    def run(*statements):
        code = "\n".join(["from pathlib import Path", "import stackelberg", *statements])
        words = [sys.executable, "-c", code]
        return subprocess.check_output(words, cwd=tmp_path, text=True).splitlines()

    return run


def test_the_same_code_has_one_name_wherever_it_is_installed(python):
    assert python(NAME) == [this_release()]


@pytest.mark.parametrize("asked_before", ["", NAME], ids=["first asked after", "asked before"])
@pytest.mark.parametrize("change", CHANGES)
def test_a_process_whose_files_change_is_neither_the_old_code_nor_the_new(
    python, change, asked_before
):
    stale = python(asked_before, CHANGES[change], NAME)[-1]
    (new,) = python(NAME)
    assert len({this_release(), stale, new}) == 3
    assert "changed on disk" in stale and "changed on disk" not in new


def test_two_processes_whose_files_changed_share_no_name(python):
    assert python(CHANGES["edited"], NAME) != python(CHANGES["edited"], NAME)


def test_a_worker_runs_the_task_only_on_the_same_python_and_code(monkeypatch):
    sent = pickle.dumps(on_this_release(lambda: 7))
    # Plain pickle holds no bytecode, and the check needs nothing of ours to be unpickled.
    named = [text for _, text, _ in pickletools.genops(sent) if isinstance(text, str)]
    assert not any(text.startswith(("stackelberg", "cloudpickle")) for text in named)
    assert pickle.loads(sent)() == 7
    with monkeypatch.context() as worker:
        worker.setitem(sys.modules, "stackelberg.common.release", None)
        with pytest.raises(RuntimeError, match="an earlier stackelberg or none"):
            pickle.loads(sent)()
        worker.setattr(sys, "version_info", (3, 99, 0))
        with pytest.raises(RuntimeError, match=r"a worker runs \w+ 3\.99, not \w+ 3\.\d+"):
            pickle.loads(sent)()
