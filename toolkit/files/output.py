"""Output that is either whole or absent, never half-written."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from stackelberg.errors import InputError
from stackelberg.models import FilePath


def check_writable(path: FilePath, *, inputs: tuple[FilePath, ...] = ()) -> None:
    """Fail now, rather than after a long search, if ``path`` cannot or must not be written."""
    target = Path(os.path.realpath(path))
    if any(target == Path(os.path.realpath(source)) for source in inputs):
        raise InputError("is also an input, and would be overwritten; choose another name", path)
    with _scratch_beside(target, path):
        pass


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield a scratch file that takes the place of ``path`` if the block succeeds."""
    target = Path(os.path.realpath(path))
    with _scratch_beside(target, path) as scratch:
        yield scratch
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)


def write_text(path: FilePath, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


@contextmanager
def _scratch_beside(target: Path, shown: FilePath) -> Iterator[Path]:
    try:
        if target.exists() and not target.is_file():
            raise InputError("cannot be written: it is a folder or a device, not a file", shown)
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError("cannot be written: it is read-only", shown)
        scratch = target.with_name(f".{secrets.token_hex(6)}{target.suffix}")
        scratch.touch(exist_ok=False)
        try:
            yield scratch
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror or error}", shown) from None
