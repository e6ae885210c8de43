"""Only the toolkit may import the other parts, so the reference shares nothing that it judges."""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
INDEPENDENT = ("solvers", "reference", "instances")


def imported_names(path: Path, package: list[str]) -> Iterator[tuple[int, str]]:
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((node.lineno, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            module = [*base, node.module] if node.module else base
            yield from ((node.lineno, ".".join([*module, alias.name])) for alias in node.names)


def wrong_imports(root: Path) -> Iterator[str]:
    for part in INDEPENDENT:
        for path in sorted((root / part).rglob("*.py")):
            package = ["stackelberg", *path.parent.relative_to(root).parts]
            for line, name in imported_names(path, package):
                top, *rest = name.split(".")
                if top in ("stackelberg", "toolkit", *INDEPENDENT) and rest[:1] != [part]:
                    yield f"{path.relative_to(root)}:{line}: {part} must not import {name}"


if __name__ == "__main__":
    sys.exit("\n".join(wrong_imports(Path(sys.argv[1]) if sys.argv[1:] else ROOT)) or None)
