"""Test problems that come in any size."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise

from stackelberg.common.errors import InputError
from stackelberg.games.model.problem import Known, Player, Problem, Variable

MOST_VARIABLES = 2000
MOST_BISCUITS = 200
# How `load_problem` spells the members, and what they are.
FAMILIES = {
    "smd-N-LxF": "SMD1 to SMD6 with L leader and F follower variables, as in smd-1-10x10",
    "baker-N": "the baker problem with N biscuits, as in baker-12",
}

_WIDE = (-5.0, 10.0)
_TANGENT = (-math.pi / 2 + 1e-5, math.pi / 2 - 1e-5)
# For each SMD: how a leader's and a follower's variable interact, and the bounds of each.
_INTERACTIONS = {
    1: ("{x} - tan({y})", _WIDE, _TANGENT),
    2: ("{x} - log({y})", (-5.0, 1.0), (1e-5, math.e)),
    3: ("{x}**2 - tan({y})", _WIDE, _TANGENT),
    4: ("abs({x}) - log(1 + {y})", (-1.0, 1.0), (0.0, math.e)),
    5: ("abs({x}) - {y}**2", _WIDE, _WIDE),
    6: ("{x} - {y}", _WIDE, _WIDE),
}
# The radius of the smallest circle that holds this many unit circles, where it has a closed form.
_TRAY_RATIOS = {1: 1.0, 7: 3.0, 19: 1 + math.sqrt(2) + math.sqrt(6)}
_TRAY_RATIOS |= {count: 1 + 1 / math.sin(math.pi / count) for count in range(2, 7)}
_TRAY_RATIOS |= {count: 1 + 1 / math.sin(math.pi / (count - 1)) for count in (8, 9)}


def family_member(name: str) -> Problem | None:
    """The problem that a name such as "smd-1-10x10" or "baker-12" stands for, if any."""
    if match := re.fullmatch(r"smd-([0-9]{1,9})-([0-9]{1,9})x([0-9]{1,9})", name):
        return smd(*map(int, match.groups()))
    if match := re.fullmatch(r"baker-([0-9]{1,9})", name):
        return baker(int(match[1]))
    return None


def smd(number: int, leader: int = 5, follower: int = 5) -> Problem:
    """SMD1 to SMD6 of Sinha, Malo and Deb, in any size. The optimum is 0.

    Half of the smaller level's variables, rounded down, interact with the other level's.

    Args:
        number: which of the six.
        leader: how many variables the leader has.
        follower: how many variables the follower has.
    """
    _check("number", number, 1, 6)
    _check("leader", leader, 2, MOST_VARIABLES)
    _check("follower", follower, 3 if number >= 5 else 2, MOST_VARIABLES)
    shared = min(leader, follower) // 2
    xs, ys = _names("x", leader), _names("y", follower)
    own_xs, own_ys = xs[:-shared], ys[:-shared]
    link, x_bounds, y_bounds = _INTERACTIONS[number]
    links = _squares(
        f"({link.format(x=x, y=y)})" for x, y in zip(xs[-shared:], ys[-shared:], strict=True)
    )
    for_leader, for_follower = _own_terms(number, own_ys)
    best = dict.fromkeys(xs + ys, 0.0)
    best |= dict.fromkeys({2: ys[-shared:], 5: own_ys}.get(number, []), 1.0)
    return Problem(
        name=f"smd-{number}-{leader}x{follower}",
        source=f"Sinha, Malo and Deb (2012), SMD{number}",
        leader=Player(
            minimize=f"{_squares(xs)} {for_leader} {'+' if number in (1, 3) else '-'} ({links})",
            variables=_boxes(own_xs, _WIDE) | _boxes(xs[-shared:], x_bounds),
        ),
        followers=(
            Player(
                minimize=f"{_squares(own_xs)} + {for_follower} + {links}",
                variables=_boxes(own_ys, _WIDE) | _boxes(ys[-shared:], y_bounds),
            ),
        ),
        known=Known(leader=0, followers=(0,), point=best),
    )


def baker(biscuits: int) -> Problem:
    """The smallest round tray for a baker who wants large biscuits.

    Args:
        biscuits: how many must fit. Biscuit i has centre (ai, bi) and a radius ri of at least 5.
    """
    _check("biscuits", biscuits, 1, MOST_BISCUITS)
    numbers = range(1, biscuits + 1)
    largest = max(30, math.ceil(7.5 * math.sqrt(biscuits)))
    apart = [
        f"(a{i} - a{j})**2 + (b{i} - b{j})**2 >= (r{i} + r{j})**2"
        for i, j in combinations(numbers, 2)
    ]
    inside = [f"a{i}**2 + b{i}**2 <= (R - r{i})**2" for i in numbers]
    # With two or more, a biscuit larger than the tray would cover another. Alone it would not.
    inside += ["r1 <= R"] * (biscuits == 1)
    radii, centres = _names("r", biscuits), _names("a", biscuits) + _names("b", biscuits)
    ratio = _TRAY_RATIOS.get(biscuits)
    return Problem(
        name=f"baker-{biscuits:02}",
        source="Sobral (2008); Segundo, three-population differential evolution, section 6.4",
        leader=Player(minimize="R", variables=_boxes(["R"], (5, largest))),
        followers=(
            Player(
                maximize=f"pi*({_squares(radii)})",
                constraints=(*apart, *inside),
                variables=_boxes(radii, (5, largest)) | _boxes(centres, (-largest, largest)),
            ),
        ),
        known=None if ratio is None else Known(leader=5 * ratio),
    )


def _own_terms(number: int, ys: Sequence[str]) -> tuple[str, str]:
    """What the follower's private variables add for the leader, with its sign, and for itself."""
    if number == 5:
        valley = " + ".join(f"({b} - {a}**2)**2 + ({a} - 1)**2" for a, b in pairwise(ys))
        return f"- ({valley})", valley
    if number == 6:
        tied = 2 * ((len(ys) + 2) // 4)
        plain, paired = ys[:-tied], ys[-tied:]
        gaps = _squares(f"({b} - {a})" for a, b in zip(paired[::2], paired[1::2], strict=True))
        return f"- ({_squares(plain)}) + {_squares(paired)}", f"{_squares(plain)} + {gaps}"
    ripples = f"{len(ys)} + " + " + ".join(f"{y}**2 - cos(2*pi*{y})" for y in ys)
    sign = "+" if number in (1, 3) else "-"
    return f"{sign} ({_squares(ys)})", ripples if number in (3, 4) else _squares(ys)


def _names(letter: str, count: int) -> list[str]:
    return [f"{letter}{index}" for index in range(1, count + 1)]


def _squares(parts: Iterable[str]) -> str:
    return " + ".join(f"{part}**2" for part in parts) or "0"


def _boxes(names: Iterable[str], bounds: tuple[float, float]) -> dict[str, Variable]:
    return dict.fromkeys(names, Variable(lower=bounds[0], upper=bounds[1]))


def _check(name: str, value: int, least: int, most: int) -> None:
    if isinstance(value, bool) or not hasattr(value, "__index__") or not least <= value <= most:
        raise InputError(f"{name}: should be a whole number from {least} to {most}, not {value!r}")
