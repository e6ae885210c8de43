"""What the benchmark scripts share: their flags, a process pool, tables and the results folder.

A script starts with ``flags = parser(__doc__, seeds=3).parse_args()``, maps its runs with
``run_all(function, cases, flags.jobs)``, and ends with ``publish(name, text, flags)``.
Import this module before numpy, so that no library takes a second core.
"""

import argparse
import importlib.util
import os
import platform
import shlex
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from types import ModuleType
from typing import Any

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = "1"

HERE = Path(__file__).resolve().parent
SHARED = Path(os.environ.get("STACKELBERG_DATA", HERE.parents[1] / "shared"))
RESULTS = HERE / "results"


def parser(description: str | None, seeds: int) -> argparse.ArgumentParser:
    flags = argparse.ArgumentParser(description=description)
    flags.add_argument("--seeds", type=int, default=seeds, help="seeds 1 to this")
    flags.add_argument("--jobs", type=int, default=1, help="runs at once, each on its own core")
    flags.add_argument("--dry", action="store_true", help="print the results without saving them")
    return flags


def shared(*parts: str) -> Path:
    """A path in the folder of public test data and independent checkers."""
    path = SHARED.joinpath(*parts)
    if not path.exists():
        sys.exit(f"{path} is missing: set STACKELBERG_DATA to the folder of test data")
    return path


def checker(name: str) -> ModuleType:
    """The independent ``check_plan`` or ``check_result`` module."""
    specification = importlib.util.spec_from_file_location(name, shared("tools", f"{name}.py"))
    assert specification and specification.loader
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    return module


def run_all(function: Callable[..., Any], cases: Sequence[tuple], jobs: int) -> list[Any]:
    """``function(*case)`` for each case, in order."""
    if jobs == 1:
        return [function(*case) for case in cases]
    with ProcessPoolExecutor(jobs) as pool:
        return list(pool.map(function, *zip(*cases, strict=True)))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def publish(name: str, text: str, flags: argparse.Namespace) -> None:
    """Print Markdown results, and save them with the command and machine that gave them."""
    command = shlex.join(["python", f"benchmarks/{Path(sys.argv[0]).name}", *sys.argv[1:]])
    machine = f"{_processor()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    page = f"{text.strip()}\n\nMeasured with `{command}` on {machine}.\n"
    print(page)
    if not flags.dry:
        RESULTS.mkdir(exist_ok=True)
        (RESULTS / f"{name}.md").write_text(page, encoding="utf-8")


def _processor() -> str:
    description = Path("/proc/cpuinfo")
    lines = description.read_text().splitlines() if description.exists() else []
    models = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return models[0] if models else platform.processor()
