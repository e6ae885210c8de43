import pytest

from stackelberg.games.model.results import Result
from stackelberg.games.solving import solve
from support.bilevel import game, least, most, whole


def listed(result):
    return sorted(tuple(round(v, 5) for v in each.variables.values()) for each in result.equilibria)


def test_every_equilibrium_of_a_small_finite_game_is_listed(tmp_path):
    result = solve(
        game(None, least("(a - b)**2", a=whole(0, 2)), least("abs(a - b)", b=whole(0, 3)))
    )
    assert listed(result) == [(0, 0), (1, 1), (2, 2)]
    assert result.equilibria[0].variables == result.variables
    result.save(tmp_path / "result.json")
    assert Result.load(tmp_path / "result.json").equilibria == result.equilibria


def test_isolated_equilibria_are_each_listed_once():
    result = solve(game(None, least("(a - b**3)**2", a=(-1, 1)), least("(b - a)**2", b=(-1, 1))))
    assert listed(result) == [(-1, -1), (0, 0), (1, 1)]


def test_a_shared_limit_gives_several_and_a_duopoly_one():
    shared = game(None, most("a", "a + b <= 1", a=(0, 1)), most("b", "a + b <= 1", b=(0, 1)))
    points = listed(solve(shared))
    assert len(points) > 2
    assert [sum(point) for point in points] == pytest.approx([1] * len(points), abs=1e-4)
    duopoly = game(None, most("a*(90 - a - b)", a=(0, 90)), most("b*(90 - a - b)", b=(0, 90)))
    assert listed(solve(duopoly)) == [(30, 30)]


@pytest.mark.parametrize("stake", ["{} + 1e9", "1e-9 * {}"])
def test_matching_pennies_has_no_equilibrium_whatever_is_at_stake(stake):
    payoff = stake.format("(2*a - 1) * (2*b - 1)")
    result = solve(game(None, most(payoff, a="binary"), least(payoff, b="binary")))
    assert (result.status, result.equilibria) == ("no-equilibrium", ())


def test_a_mixed_equilibrium_that_best_response_circles_is_found():
    gains = {"p": "2*q - 1", "q": "3*r - 1", "r": "1 - 4*p"}
    players = [most(f"{own}*({gain})", **{own: (0, 1)}) for own, gain in gains.items()]
    result = solve(game(None, *players))
    assert result.valid
    assert result.variables == pytest.approx({"p": 1 / 4, "q": 1 / 2, "r": 1 / 3})
