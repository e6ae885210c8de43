"""How long large instances take to read, and inputs past the limits to be refused."""

import json
import tempfile
import time
import zipfile
from pathlib import Path

from harness import parser, publish, table

import stackelberg as sb
from stackelberg.files import limits

FORMATS = {"CSV folder": "big", "workbook": "big.xlsx", "JSON": "big.json"}
TARGETS = {"CSV folder": "2", "workbook": "5"}


def seconds_to_read(path: Path, expected: sb.Instance | None) -> float:
    """With no ``expected`` instance, the file must be refused for passing a limit."""
    start = time.perf_counter()
    try:
        outcome: sb.Instance | None = sb.load_instance(path)
    except sb.InputError as error:
        assert "limit" in str(error), error
        outcome = None
    seconds = time.perf_counter() - start
    assert outcome == expected, path
    return seconds


def oversized_files(folder: Path) -> dict[str, Path]:
    names = ("huge.json", "deep.json", "many.json", "many", "bomb.xlsx")
    huge, deep, many, tables, bomb = (folder / name for name in names)
    with huge.open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    deep.write_text("[" * 100_000)
    rows = [{"id": n, "x": n, "y": n, "demand": 1} for n in range(limits.RETAILERS + 1)]
    many.write_text(json.dumps({"depots": [], "retailers": rows}))
    tables.mkdir()
    lines = "".join(f"{n},{n},{n},1\n" for n in range(20 * limits.RETAILERS))
    (tables / "retailers.csv").write_text("id,x,y,demand\n" + lines)
    with zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b" " * (limits.UNPACKED_WORKBOOK_BYTES + 1))
    return {
        "a file too large": huge,
        "JSON nested too deeply": deep,
        "too many retailers, JSON": many,
        "too many retailers, CSV": tables,
        "a workbook that unpacks too large": bomb,
    }


def main() -> None:
    arguments = parser(__doc__, seeds=3)
    arguments.add_argument("--retailers", type=int, default=10_000)
    flags = arguments.parse_args()
    worst: dict[str, float] = dict.fromkeys(FORMATS, 0.0)
    with tempfile.TemporaryDirectory() as scratch:
        for seed in range(1, flags.seeds + 1):
            instance = sb.generate(
                retailers=flags.retailers, depots=20, plants=20, seed=seed, time_windows=True
            )
            for name, file in FORMATS.items():
                instance.save(path := Path(scratch) / file)
                worst[name] = max(worst[name], seconds_to_read(path, instance))
        refusals = [
            (f"refusing {name}", f"{seconds_to_read(path, None):.2f}", "2")
            for name, path in oversized_files(Path(scratch)).items()
        ]
    reads = [
        (f"{flags.retailers:,} retailers, {name}", f"{seconds:.2f}", TARGETS.get(name, ""))
        for name, seconds in worst.items()
    ]
    publish("reading", table(["input", "seconds, at worst", "target"], reads + refusals), flags)


if __name__ == "__main__":
    main()
