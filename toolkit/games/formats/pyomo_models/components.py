"""A Pyomo model's components: which player owns each, and which are in force."""

import logging
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from pyomo import core
from pyomo.core import expr

from stackelberg.common.errors import InputError

log = logging.getLogger("stackelberg")

_OWNED = (core.Var, core.Objective, core.Constraint)
_DATA = (core.Block, core.Param, core.Set, core.RangeSet, core.SetOf, core.Expression, core.Suffix)
_HARMLESS = (*_OWNED, *_DATA, core.BuildAction, core.BuildCheck, core.ExternalFunction)

# Pyomo's variables compare into constraints, so they are held by their `id`.
Parts = dict[int, Any]


class _Found(NamedTuple):
    """A variable, objective or constraint that a player's claim reaches."""

    part: Any
    # The deactivated blocks that hold it.
    switched_off: tuple[Any, ...]
    # Whether the claim lists it, rather than a block that holds it.
    listed: bool = False
    # Whether it is a variable that a block only has a `Reference` to.
    viewed: bool = False


def divided(model: Any, claims: dict[str, Any], priced: Parts) -> dict[str, Parts]:
    """Each player's parts, by its place. The leader's blocks leave out what a follower has."""
    found = {place: list(_claimed(claim, place, model)) for place, claim in claims.items()}
    if "leader" in found:
        theirs = (each for place in found if place != "leader" for each in found[place])
        taken = {id(each.part) for each in theirs if not each.viewed}
        found["leader"] = [e for e in found["leader"] if e.listed or id(e.part) not in taken]
    owned = {place: _in_force(place, reached, priced) for place, reached in found.items()}
    _add_used_variables(owned, found, priced)
    if faults := list(_left_out(model, {key for parts in owned.values() for key in parts})):
        raise InputError(faults[:20])
    return owned


def of_kind(parts: Parts, kind: Any) -> list[Any]:
    return [part for part in parts.values() if part.ctype is kind]


def _claimed(claim: Any, place: str, model: Any) -> Iterator[_Found]:
    kind = getattr(claim, "ctype", None)
    if not isinstance(kind, type):
        if isinstance(claim, str) or not isinstance(claim, Iterable):
            raise InputError(f"{place}: should list Pyomo components, not {repr(claim)[:60]}")
        for item in claim:
            yield from _claimed(item, place, model)
    elif kind not in (*_OWNED, core.Block):
        raise InputError(f"{place}: {claim.name} is a {kind.__name__}, which no player can own")
    elif claim.is_indexed():
        yield from _claimed(claim.values(), place, model)
    elif claim.model() is not model.model():
        raise InputError(f"{place}: {claim.name} belongs to another model")
    else:
        switched_off = tuple(block for block in _blocks_around(claim) if not block.active)
        if kind is core.Block:
            yield from _inside(claim, switched_off)
        else:
            yield _Found(claim, switched_off, listed=True)


def _blocks_around(part: Any) -> Iterator[Any]:
    block = part if part.ctype is core.Block else part.parent_block()
    while block is not None:
        yield block
        block = block.parent_block()


def _inside(
    block: Any, switched_off: tuple[Any, ...] = (), path: tuple[int, ...] = ()
) -> Iterator[_Found]:
    """All that a block holds. Of a deactivated block inside it, only the variables count."""
    for component in block.component_map().values():
        kind = component.ctype
        if kind is core.Block:
            # A `Reference` may lead back to a block on the way here.
            for inner in (one for one in component.values() if id(one) not in (*path, id(block))):
                if inner.active:
                    yield from _inside(inner, switched_off, (*path, id(block)))
                    continue
                for part in inner.component_data_objects(core.Var):
                    viewed = not any(around is inner for around in _blocks_around(part))
                    yield _Found(part, (*switched_off, inner), viewed=viewed)
        elif kind in _OWNED:
            viewed = kind is core.Var and component.is_reference()
            yield from (_Found(part, switched_off, viewed=viewed) for part in component.values())
        elif component.active and (kind not in _HARMLESS or _declares_sos(component)):
            yield _Found(component, switched_off)


def _declares_sos(component: Any) -> bool:
    return component.ctype is core.Suffix and component.local_name == "sosno" and len(component) > 0


def _objectives(found: list[_Found]) -> list[Any]:
    """Pyomo's solvers take one objective, so a player's own is often switched off."""
    objectives = [each for each in found if each.part.ctype is core.Objective]
    ranks = [
        (False, False) if each.listed else (not each.part.active, bool(each.switched_off))
        for each in objectives
    ]
    return [each.part for each, rank in zip(objectives, ranks, strict=True) if rank == min(ranks)]


def _in_force(place: str, found: list[_Found], priced: Parts) -> Parts:
    """Without what is deactivated, apart from the blocks that hold the player's objective."""
    parts = {id(objective): objective for objective in _objectives(found)}
    own = [block for objective in parts.values() for block in _blocks_around(objective)]
    wholes = [block.parent_component() for block in own]
    own += [
        one for whole in wholes if whole.is_indexed() and not whole.active for one in whole.values()
    ]
    excused = set(map(id, own))
    ignored: dict[str, None] = {}
    for part, switched_off, listed, viewed in found:
        if part.ctype is core.Objective or viewed or id(part) in priced:
            continue
        off = [block for block in switched_off if id(block) not in excused]
        if part.ctype is core.Var:
            if listed or not off:
                parts[id(part)] = part
        elif off or not part.active:
            if off or listed:
                ignored[(off[0] if off else part).name] = None
        elif part.ctype is core.Constraint:
            parts[id(part)] = part
        else:
            raise _untranslatable(part)
    for name in ignored:
        log.warning(f"{place}: {name} is deactivated, and is left out")
    return parts


def _add_used_variables(
    owned: dict[str, Parts], found: dict[str, list[_Found]], priced: Parts
) -> None:
    """As in Pyomo, a deactivated block's variable counts if it is used.

    So does a viewed one, for the player with the `Reference`, if nobody else has it.
    """
    taken = {*priced, *(key for parts in owned.values() for key in parts)}
    spare = [
        (place, each)
        for place in found
        for each in found[place]
        if each.part.ctype is core.Var and id(each.part) not in taken
    ]
    if not spare:
        return
    rows = (
        part for parts in owned.values() for part in parts.values() if part.ctype is not core.Var
    )
    used = {id(variable) for row in rows for variable in expr.identify_variables(row.expr)}
    # A follower comes before the leader, whose blocks hold the follower's References too.
    for rank in sorted({(each.viewed, place == "leader") for place, each in spare}):
        used -= taken
        for place, each in spare:
            if (each.viewed, place == "leader") == rank and id(each.part) in used:
                owned[place][id(each.part)] = each.part
        taken.update(key for parts in owned.values() for key in parts)


def _untranslatable(component: Any) -> InputError:
    return InputError(
        f"{component.name}: is a {component.ctype.__name__}, which cannot be translated; "
        "write it as constraints, with binary variables if need be"
    )


def _left_out(model: Any, owned: set[int]) -> Iterator[str]:
    for part in {id(each.part): each.part for each in _inside(model)}.values():
        if part.ctype not in _OWNED:
            raise _untranslatable(part)
        if part.ctype is not core.Var and part.active and id(part) not in owned:
            yield f"{part.name}: is given to no player; give it to one, or deactivate it"
