"""Loading and saving instances, in whichever format."""

from contextlib import suppress
from pathlib import Path

from stackelberg.errors import InputError
from stackelberg.files.output import write_text
from stackelberg.files.text import read_text
from stackelberg.instances import bundled
from stackelberg.models import FilePath
from stackelberg.planning.formats import cordeau, native
from stackelberg.planning.formats.building import build_instance
from stackelberg.planning.instance import Instance


def load_instance(
    source: FilePath,
    *,
    rounding: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Instance:
    """Read a file, or a bundled example by its name."""
    path = Path(source)
    if not path.exists():
        with suppress(FileNotFoundError):
            path = bundled("examples").get(str(source), path)
    text = read_text(path, encoding)
    reader = cordeau if cordeau.is_cordeau(text) else native
    instance = reader.parse_instance(text, source, path.stem)
    return build_instance(vars(instance) | {"rounding": rounding}, None) if rounding else instance


def save_instance(instance: Instance, path: FilePath) -> None:
    if Path(path).suffix.lower() != ".json":
        raise InputError("should end in .json", path)
    write_text(path, native.instance_text(instance))


def describe_instance(instance: Instance) -> str:
    return ", ".join(f"{len(getattr(instance, n))} {n}" for n in ("depots", "retailers", "plants"))
