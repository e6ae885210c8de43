"""Names the code that this process has loaded, for stored runs and for workers to be held to.

Modules are imported lazily, so files that change on disk can leave a process with a mixture of old
and new code. Reading every file at start-up would be slow. Instead their sizes and times are noted
when the package is imported, and their content stands for the loaded code while those hold.
"""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import stackelberg

# In a checkout these are four folders; once installed, the first holds the others.
_PARTS = ("stackelberg", "stackelberg.solvers", "stackelberg.reference", "stackelberg.instances")

# Sent as text. A function pickled by name needs this module on the worker, and one pickled by value
# carries bytecode, which crashes any other version of Python.
_ON_THE_WORKER = """
import pickle, sys

theirs = "%s %d.%d" % (sys.implementation.name, *sys.version_info[:2])
if theirs != python:
    raise RuntimeError("a worker runs %s, not %s; use the same Python on each" % (theirs, python))
try:
    from stackelberg.common.release import require_release
except ImportError:
    raise RuntimeError(
        "a worker has an earlier stackelberg or none, not %s; install the same on each" % release
    ) from None
require_release(release)
result = pickle.loads(task)()
"""


def this_release() -> str:
    """The version and a digest of the code. Once its files change, a name for this process."""
    with suppress(OSError):  # a file has gone
        digest = _digest_of_code()
        if _file_stamps() == _STAMPS_AT_IMPORT:  # after the reading, which a change may overtake
            return f"{stackelberg.__version__} ({digest})"
    return f"{stackelberg.__version__} (changed on disk since its import; process {_PROCESS})"


def require_release(wanted: str) -> None:
    """Refuse work that was sent by other code."""
    if (loaded := this_release()) != wanted:
        raise RuntimeError(
            f"a worker has stackelberg {loaded}, not {wanted}; "
            "install the same on each, and restart Python"
        )


def on_this_release(task: Callable[[], Any]) -> Callable[[], Any]:
    """``task``, which a worker with other code or another Python refuses before unpickling it."""
    import cloudpickle

    python = f"{sys.implementation.name} {sys.version_info[0]}.{sys.version_info[1]}"
    names = {"python": python, "release": this_release(), "task": cloudpickle.dumps(task)}
    return partial(eval, "exec(check, globals()) or result", names | {"check": _ON_THE_WORKER})


@cache
def _digest_of_code() -> str:
    """Of the text alone, so that it is the same wherever and however the code is installed."""
    import hashlib

    sources = sorted(Path(file).read_bytes().replace(b"\r\n", b"\n") for file in _STAMPS_AT_IMPORT)
    return hashlib.sha256(b"".join(sources)).hexdigest()[:12]


def _file_stamps() -> dict[str, tuple[int, int]]:
    """The size and the time of last change of each source file."""
    return dict(stamp for folder in _FOLDERS for stamp in _stamps_in(folder))


def _stamps_in(folder: str) -> Iterator[tuple[str, tuple[int, int]]]:
    with suppress(OSError), os.scandir(folder) as entries:  # an upgrade may be removing it
        for entry in entries:
            if entry.name.isidentifier() and entry.name != "__pycache__" and entry.is_dir():
                yield from _stamps_in(entry.path)
            elif entry.name.endswith(".py") and entry.is_file():
                yield entry.path, (entry.stat().st_size, entry.stat().st_mtime_ns)


def _folders() -> list[str]:
    specs = filter(None, map(find_spec, _PARTS))
    folders = [folder for spec in specs for folder in spec.submodule_search_locations or ()]
    return [folder for folder in folders if str(Path(folder).parent) not in folders]


_FOLDERS = _folders()
_STAMPS_AT_IMPORT = _file_stamps()
_PROCESS = os.urandom(6).hex()
