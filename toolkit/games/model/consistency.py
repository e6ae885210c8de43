"""What must hold between players: every name stands for one thing, which its user may see."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any

from stackelberg.common.errors import did_you_mean
from stackelberg.games.model.expressions.parser import (
    RESERVED,
    is_plain,
    locate,
    parse_comparison,
    parse_expression,
    spelled,
)
from stackelberg.games.model.expressions.tree import Name, ParsedComparison, names_in, walk
from stackelberg.games.model.players import Player

_MOST_FAULTS = 20

Players = Mapping[str, Player]


def faults_between(players: Players) -> list[str]:
    """The first faults of players that are given by their place in a file."""
    if unusable := list(islice(_unusable_names(players), _MOST_FAULTS)):
        return unusable
    faults = chain(_repeated_names(players), _misplaced_parts(players), _unknown_names(players))
    return list(islice(faults, _MOST_FAULTS))


def quote_idle_names(players: Sequence[dict[str, Any]]) -> None:
    """Add a zero term to the first player's fields for each name that nothing else quotes."""
    odd = [
        name
        for fields in players
        for name in (*fields["variables"], *fields.get("prices", ()))
        if _must_be_quoted(name)
    ]
    sense = "minimize" if "minimize" in players[0] else "maximize"
    for fields in players if odd else ():
        trees = [parse_expression(fields.get("minimize") or fields["maximize"])]
        texts = [*fields["constraints"], *fields.get("prices", {}).values()]
        trees += [parse_comparison(text).residual for text in texts]
        quoted = set().union(*map(names_in, trees))
        odd = [name for name in odd if name not in quoted]
    if odd:
        players[0][sense] += "".join(f" + 0*{spelled(name)}" for name in odd)


def _must_be_quoted(name: str) -> bool:
    """A name such as x-1 would be misread without backquotes. One with [ would be refused."""
    return not is_plain(name) and "[" not in name


def _declared(players: Players) -> Iterator[tuple[str, str, str]]:
    """The player's place, the field and the name of each variable and price."""
    for place, player in players.items():
        yield from ((place, "variables", name) for name in player.variables)
        yield from ((place, "prices", name) for name in player.prices)


def _unusable_names(players: Players) -> Iterator[str]:
    odd = [entry for entry in _declared(players) if _must_be_quoted(entry[2])]
    if not odd:
        return
    trees = (tree for player in players.values() for *_, tree in player.expressions())
    quoted = {name for tree in trees for name in names_in(tree)}
    for place, field, name in odd:
        if name in RESERVED and name not in quoted:
            yield f"{place}.{field}: '{name}' has a meaning in expressions; choose another name"
        elif name not in quoted:
            advice = "use a letter, then letters, digits or _"
            yield f"{place}.{field}: {name[:60]!r} is not a name: {advice}"


def _repeated_names(players: Players) -> Iterator[str]:
    owners: dict[str, tuple[str, str]] = {}
    for place, field, name in _declared(players):
        owner, kind = owners.setdefault(name, (place, field))
        if (owner, kind) != (place, field):
            yield f"{place}.{field}.{name}: is already a {kind.removesuffix('s')} of {owner}"


def _misplaced_parts(players: Players) -> Iterator[str]:
    for place, player in players.items():
        if place == "leader" and player.solver is not None:
            yield "leader.solver: only a follower can have its own solver"
        if not player.prices:
            continue
        whole = next((name for name, box in player.variables.items() if box.integer), None)
        if place == "leader":
            yield "leader.prices: only a follower's constraints have prices"
        elif whole:
            yield f"{place}.prices: need continuous variables, and '{whole}' is an integer"
        elif player.opaque:
            yield f"{place}.prices: need the follower written as expressions, not functions"


def _unknown_names(players: Players) -> Iterator[str]:
    variables = {name for player in players.values() for name in player.variables}
    prices = {name for player in players.values() for name in player.prices}

    def cause(name: str) -> str:
        if name in prices:
            return f"'{name}' is a shadow price, which only the leader can use"
        return f"unknown variable '{name[:40]}'{did_you_mean(name[:40], sorted(names))}"

    for place, player in players.items():
        names = variables | prices if place == "leader" else variables
        yield from (f"{place}.uses: {cause(n)}" for n in player.uses or () if n not in names)
        for part, text, tree in player.expressions():
            if not names_in(tree) <= names:
                # A tree that Python objects made knows no places in its text.
                parse = parse_expression if text is player.objective else parse_comparison
                parsed = parse(str(text))
                tree = parsed.residual if isinstance(parsed, ParsedComparison) else parsed
                unknown = (n for n in walk(tree) if isinstance(n, Name) and n.name not in names)
                first = min(unknown, key=lambda node: node.offset)
                yield f"{place}.{part}: {locate(text, first.offset, cause(first.name))}"
