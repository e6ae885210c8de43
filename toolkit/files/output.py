"""Output that is either whole or absent, never half-written."""

import filecmp
import os
import secrets
import shutil
import tempfile
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from stackelberg.common.errors import InputError
from stackelberg.common.models import FilePath

TABLE_SUFFIXES = (".csv", ".tsv")
UNFINISHED = "unfinished-save.txt"  # lists the tables of a folder while they are being replaced


def check_writable(path: FilePath, *, inputs: tuple[FilePath, ...] = ()) -> None:
    """Fail now, rather than after a long search, if ``path`` cannot or must not be written."""
    check_not_input(path, inputs)
    with _scratch_beside(Path(os.path.realpath(path)), path):
        pass


def check_not_input(path: FilePath, inputs: tuple[FilePath, ...]) -> None:
    """Refuse a ``path`` that is an input or a table in an input folder, by any link or spelling."""
    written = {key for file in _with_tables(path) for key in _identities(file)}
    for source in (file for each in inputs for file in _with_tables(each)):
        if not written.isdisjoint(_identities(source)):
            which = "is also an input" if source == Path(path) else f"is also an input ({source})"
            raise InputError(f"{which}, and would be overwritten; choose another name", path)


def _with_tables(path: FilePath) -> list[Path]:
    with suppress(OSError, ValueError):
        tables = (file for file in Path(path).iterdir() if file.suffix.lower() in TABLE_SUFFIXES)
        return [Path(path), *tables]
    return [Path(path)]


def _identities(path: Path) -> Iterator[object]:
    """Keys that two paths to one file share, even on a disk that ignores letter case."""
    with suppress(OSError, ValueError):
        for spelling in (os.path.normpath(path.absolute()), os.path.realpath(path)):
            yield unicodedata.normalize("NFC", spelling).casefold()
        if (status := path.stat()).st_ino:  # some network drives number no file
            yield status.st_dev, status.st_ino


def check_folder_writable(path: FilePath) -> None:
    with _scratch_folder_for(Path(os.path.realpath(path)), path):
        pass


@contextmanager
def writing(path: FilePath) -> Iterator[None]:
    """Reports the system's refusals as faults of ``path``."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror or error}", path) from None


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield a scratch file that takes the place of ``path`` if the block succeeds."""
    target = Path(os.path.realpath(path))
    with _scratch_beside(target, path) as scratch:
        yield scratch
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)


@contextmanager
def filling(path: FilePath) -> Iterator[Path]:
    """Yield a scratch folder whose files move into the folder ``path`` if the block succeeds."""
    target = Path(os.path.realpath(path))
    with _scratch_folder_for(target, path) as scratch:
        yield scratch
        if not target.exists():
            scratch.rename(target)
            return
        files = sorted(scratch.iterdir())
        for file in files:
            check_writable(Path(path) / file.name)
        _swap_in(files, target, scratch / ".earlier")


def check_whole(folder: FilePath) -> None:
    """Refuse a folder in which a save was killed between one table and the next."""
    if os.path.lexists(Path(folder, UNFINISHED)):
        raise InputError(
            "a save into it did not finish, so some tables may be old and others new; save it "
            f"again, or check the tables that {UNFINISHED} lists and then delete that file",
            folder,
        )


def _swap_in(files: list[Path], folder: Path, aside: Path) -> None:
    """All of ``files`` or none. No system replaces several at once, so a mark covers the gap."""
    places = {file.name: Path(os.path.realpath(folder / file.name)) for file in files}
    aside.mkdir()
    for name, place in places.items():
        if place.exists():
            shutil.copy2(place, aside / name)
    mark = folder / UNFINISHED
    listed = mark.read_text("utf-8", "replace").splitlines() if mark.exists() else []
    doubtful = {name for name in listed if name and os.path.lexists(folder / name)}
    try:
        _mark(mark, doubtful | places.keys())
        for file in files:
            with replacing(places[file.name]) as scratch:
                shutil.move(file, scratch)
    except BaseException:
        for name, place in places.items():
            if not (aside / name).exists():
                place.unlink(missing_ok=True)
            elif not filecmp.cmp(aside / name, place, shallow=False):
                with replacing(place) as scratch:
                    shutil.move(aside / name, scratch)
        _mark(mark, doubtful)  # not reached if a table could not be put back
        raise
    _mark(mark, doubtful - places.keys())


def _mark(mark: Path, names: set[str]) -> None:
    if names:
        write_text(mark, "".join(f"{name}\n" for name in sorted(names)))
    else:
        mark.unlink(missing_ok=True)


def write_elsewhere(write: Callable[[Path], object], path: Path) -> Path | None:
    """Write under an unused name: beside ``path``, or else here, or else with temporary files."""
    folders = [path.absolute().parent, Path()]
    with suppress(OSError):  # on a full disk, no folder passes for a temporary one
        folders.append(Path(tempfile.gettempdir()))
    for folder in folders:
        names = (folder / f"{path.stem}-{number}{path.suffix}" for number in count(2))
        spare = next(name for name in names if not os.path.lexists(name))
        with suppress(InputError):
            write(spare)
            return spare
    return None


def write_text(path: FilePath, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


@contextmanager
def _scratch_beside(target: Path, shown: FilePath) -> Iterator[Path]:
    with writing(shown):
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


@contextmanager
def _scratch_folder_for(target: Path, shown: FilePath) -> Iterator[Path]:
    with writing(shown):
        if target.exists() and not target.is_dir():
            raise InputError("cannot be written as a folder: it is a file", shown)
        scratch = (target if target.exists() else target.parent) / f".{secrets.token_hex(6)}"
        scratch.mkdir()
        try:
            yield scratch
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
