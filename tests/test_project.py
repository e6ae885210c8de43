"""The project as a whole: its public names, its layout and the code in its manual."""

import ast
import inspect
import re
import subprocess
import sys
import tomllib
from collections import defaultdict
from pathlib import Path

import pytest

import stackelberg
import stackelberg.reference
import stackelberg.solvers
from support.surface import is_model, keyword_models, leaves, public_names

ROOT = Path(__file__).resolve().parents[1]
PARTS = ("toolkit", "solvers", "reference", "instances")
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def python_blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [*filter(python_blocks, PAGES)], ids=lambda page: page.name)
def test_the_code_in_the_manual_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "manual"}
    for number, block in enumerate(python_blocks(page), 1):
        exec(compile(block, f"{page.name}, block {number}", "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_in_the_manual_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


@pytest.mark.parametrize("package", [stackelberg, stackelberg.solvers, stackelberg.reference])
def test_every_public_name_resolves_and_is_explained(package):
    assert [name for name in package.__all__ if not getattr(package, name).__doc__] == []


def test_every_public_field_has_a_description():
    pending = [*filter(is_model, public_names().values()), *keyword_models().values()]
    seen, bare = set(), []
    while pending:
        if (model := pending.pop()) not in seen:
            seen.add(model)
            model.model_rebuild()
            for name, field in model.model_fields.items():
                pending += filter(is_model, leaves(field.annotation))
                bare += [] if field.description else [f"{model.__module__}.{model.__name__}.{name}"]
    assert not bare, "\n".join(sorted(bare))


def public_functions():
    for name, thing in public_names().items():
        if not inspect.isclass(thing):
            yield from [(name, thing)] if callable(thing) else []
            continue
        owners = [owner for owner in thing.__mro__ if owner.__module__.startswith("stackelberg")]
        for member in {member for owner in owners for member in vars(owner)}:
            method = getattr(thing, member, None)
            if not member.startswith(("_", "model_")) and inspect.isroutine(method):
                yield f"{name}.{member}", method


def unexplained(function):
    """The parameters that lack an entry under "Args:", and the entries that name none."""
    parameters = set(inspect.signature(function).parameters) - {"self"}
    section = re.search(r"\S\n\nArgs:\n((?: +.*\n?)+)", inspect.getdoc(function) or "")
    entries = re.findall(r"^ {4}\*{0,2}(\w+): +\S", section[1] if section else "", re.MULTILINE)
    return sorted(parameters.symmetric_difference(entries))


def test_every_public_function_explains_its_parameters():
    faults = [f"{name}: {bare}" for name, each in public_functions() if (bare := unexplained(each))]
    assert not faults, "\n".join(sorted(faults))


def test_no_class_name_is_defined_three_times():
    homes = defaultdict(list)
    for file in (file for part in PARTS for file in (ROOT / part).rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(file.relative_to(ROOT).as_posix())
    repeats = [f"{name}: {files}" for name, files in homes.items() if len(files) > 2]
    assert not repeats, "\n".join(repeats)


def test_the_wheel_would_hold_every_package():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    folders = [
        marker.parent.relative_to(ROOT).as_posix()
        for part in PARTS
        for marker in (ROOT / part).rglob("__init__.py")
    ]
    names = {f"stackelberg/{path}".replace("/toolkit", "").replace("/", ".") for path in folders}
    assert names == set(settings["tool"]["setuptools"]["packages"])


def test_the_command_starts_without_its_heavy_libraries():
    code = "import sys, stackelberg.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "numba", "pydantic", "scipy", "ortools", "matplotlib"} & set(loaded)
