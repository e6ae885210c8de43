"""Ends the command with a line and a status, whenever Ctrl-C comes or an output fails.

This imports almost nothing, so that it is in place before the slow imports begin.
"""

import _thread
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

INTERRUPTED, FAILED = 130, 2  # exit statuses


class _Stream:
    """A standard stream that notes a failed write and goes on, so that files are still saved."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream
        self.failure: OSError | None = None

    def write(self, text: str) -> int:
        self._attempt(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def _attempt(self, action: Any, *arguments: str) -> None:
        try:
            action(*arguments)
        except OSError as error:
            self.failure = error
            # What is left in the buffer would fail again as Python exits.
            with suppress(OSError), open(os.devnull, "w") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())


def output_failure() -> OSError | None:
    """Why something that was printed did not reach standard output."""
    if not isinstance(sys.stdout, _Stream):
        return None
    sys.stdout.flush()
    return sys.stdout.failure


def run(command: Callable[[], None]) -> None:
    pressed = False

    def interrupt(*_: object) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    status: Any = 0
    try:
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, interrupt)
        sys.stdout, sys.stderr = (each and _Stream(each) for each in (sys.stdout, sys.stderr))
        sys.unraisablehook = _in_finaliser
        command()
    except SystemExit as ending:
        status = ending.code
    except BaseException as error:
        # A library that is interrupted as it loads or compiles may raise anything.
        if pressed or isinstance(error, KeyboardInterrupt):
            status = INTERRUPTED
        elif isinstance(error, OSError):
            print(f"error: {error}", file=sys.stderr)
            status = FAILED
        else:
            raise
    finally:
        if signal.getsignal(signal.SIGINT) is interrupt:
            signal.signal(signal.SIGINT, signal.SIG_DFL)  # only Python's own exit is left
    if status == INTERRUPTED:
        print("Interrupted by Ctrl-C.", file=sys.stderr)
    elif failure := output_failure():
        if not isinstance(failure, BrokenPipeError):  # a reader such as `head` has seen enough
            print(f"error: standard output: cannot be written: {failure.strerror}", file=sys.stderr)
        status = FAILED
    sys.exit(status)


def _in_finaliser(unraisable: Any) -> None:
    """Python prints and drops what is raised in a finaliser or a callback from compiled code."""
    if isinstance(unraisable.exc_value, KeyboardInterrupt):
        from threading import Timer

        again = Timer(0.05, _thread.interrupt_main)
        again.daemon = True
        again.start()
        return
    # A workbook that could not be written, as was reported, fails again when it is discarded.
    origin = unraisable.exc_traceback and unraisable.exc_traceback.tb_frame.f_globals.get(
        "__name__"
    )
    if str(origin).partition(".")[0] not in ("zipfile", "openpyxl", "et_xmlfile"):
        sys.__unraisablehook__(unraisable)
