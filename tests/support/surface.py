"""What programs can call: public names with their arguments, and commands with their flags.

At a release, `python tests/support/surface.py > tests/samples/RELEASE/released.json` records it.
"""

import inspect
import json
import re
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Annotated, Literal, get_args, get_origin, get_type_hints

import typer.main
from pydantic import BaseModel

PACKAGES = ("stackelberg", "stackelberg.solvers", "stackelberg.reference")
EXTENSION_POINTS = {
    "stackelberg.planning.arrays": ("Trip", "IndexedRoute"),
    "stackelberg.planning.job": ("Job", "Outcome", "PlanMethod"),
    "stackelberg.games.job": ("Job", "Outcome", "Method"),
    "stackelberg.planning.methods": ("METHODS",),
    "stackelberg.games.methods": ("METHODS",),
}


def surface(shown=None):
    """For each name, its arguments: ``0:name`` by position or keyword, ``!`` where required.

    Private classes may be renamed, so what they hold is listed under the path that leads to them.
    With ``shown``, the words of the manual, their other attributes are left out.
    """
    public = public_names() | {
        f"{module}.{name}": getattr(import_module(module), name)
        for module, names in EXTENSION_POINTS.items()
        for name in names
        if hasattr(import_module(module), name)
    }
    found, classes = {}, set(filter(inspect.isclass, public.values()))
    for name, thing in public.items():
        found |= describe(name, thing)
        if is_model(thing):
            found |= field_contents(name, [thing], classes, shown)
        elif inspect.isfunction(thing):
            with suppress(NameError):  # a type that is imported only for the type checker
                found |= contents(f"{name}()", get_type_hints(thing).get("return"), classes, shown)
    for name, model in keyword_models().items():
        found |= {name: arguments(model)} | field_contents(name, [model], classes, shown)
    validate_options = import_module("stackelberg.validation")._PlanOptions
    return found | {"stackelberg.validate(**)": list(validate_options.__annotations__)} | commands()


def public_names():
    packages = map(import_module, PACKAGES)
    return {f"{of.__name__}.{name}": getattr(of, name) for of in packages for name in of.__all__}


def keyword_models():
    """The models behind each method's ``options``, and behind the fields of a study."""
    import stackelberg as sb
    from stackelberg.games import methods as solving
    from stackelberg.planning import methods as planning
    from stackelberg.studies.design import Design

    registries = (
        ("plan", planning, sb.load_instance("village")),
        ("solve", solving, sb.load_problem("classic-01")),
    )
    return {"stackelberg.study(**)": Design} | {
        f"stackelberg.{verb}({name})": type(registry.build_method(name, subject))
        for verb, registry, subject in registries
        for name in registry.METHODS
    }


def is_model(thing):
    return inspect.isclass(thing) and not get_origin(thing) and issubclass(thing, BaseModel)


def leaves(annotation):
    """The classes and the literal values in a type."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return [str(value) for value in parts]
    if origin is None:
        return [annotation] if inspect.isclass(annotation) else []
    return [leaf for part in parts[: 1 if origin is Annotated else None] for leaf in leaves(part)]


def contents(path, annotation, known, shown):
    """The words that a value may be, or the attributes that it has, and so on down."""
    names = [leaf for leaf in leaves(annotation) if isinstance(leaf, str)]
    classes = [
        leaf
        for leaf in leaves(annotation)
        if inspect.isclass(leaf) and leaf.__module__.startswith("stackelberg")
    ]
    private = [each for each in classes if each not in known]
    for each in classes if shown is None else private:
        fields = arguments(each) if is_model(each) else []
        owners = [owner for owner in each.__mro__ if owner.__module__.startswith("stackelberg")]
        members = [name for of in owners for name in (*vars(of), *inspect.get_annotations(of))]
        names += [field.rstrip("!") for field in fields]
        names += [name for name in members if name[0] != "_" and (shown is None or name in shown)]
    found = {f"{path} has": list(dict.fromkeys(names))} if names else {}
    return found | field_contents(path, filter(is_model, private), known | set(private), shown)


def field_contents(path, models, known, shown):
    found = {}
    for model in models:
        model.model_rebuild()
        for name, field in model.model_fields.items():
            for place, names in contents(f"{path}.{name}", field.annotation, known, shown).items():
                found[place] = list(dict.fromkeys([*found.get(place, ()), *names]))
    return found


def describe(name, thing):
    if isinstance(thing, dict):
        return {name: sorted(thing)}
    found = {name: arguments(thing)}
    for owner in getattr(thing, "__mro__", ())[::-1]:
        if owner.__module__.startswith("stackelberg"):
            members = [member for member in vars(owner) if not member.startswith(("_", "model_"))]
            found |= {f"{name}.{each}": arguments(getattr(thing, each, None)) for each in members}
    return found


def arguments(thing):
    if is_model(thing):
        thing.model_rebuild()
        return [name + "!" * field.is_required() for name, field in thing.model_fields.items()]
    if not callable(thing):
        return []
    return [
        (f"{place}:" if each.kind == each.POSITIONAL_OR_KEYWORD else "")
        + each.name
        + "!" * (each.default is each.empty and each.kind < each.VAR_KEYWORD)
        for place, each in enumerate(inspect.signature(thing).parameters.values())
    ]


def commands():
    application = import_module("stackelberg.cli.application").application
    group = typer.main.get_command(application)
    return {
        f"stackelberg {name}".strip(): [
            flag + "!" * each.required
            for each in command.params
            for flag in (*each.opts, *each.secondary_opts)
        ]
        for name, command in {"": group, **group.commands}.items()
    }


def words_of_the_manual(root):
    """Those that are set as code."""
    text = "".join(
        page.read_text("utf-8") for page in [root / "README.md", *root.glob("docs/*.md")]
    )
    code = re.findall(r"```.*?```|`[^`]*`", text, re.DOTALL)
    return set(re.findall(r"\w+", " ".join(code)))


if __name__ == "__main__":
    record = surface(words_of_the_manual(Path(sys.argv[1] if sys.argv[1:] else ".")))
    rows = (f"{json.dumps(name)}: {json.dumps(parts)}" for name, parts in record.items())
    print("{\n" + ",\n".join(rows) + "\n}")
