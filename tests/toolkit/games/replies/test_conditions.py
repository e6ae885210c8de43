import numpy as np
import pytest
from scipy import sparse

from stackelberg.games.model.game import Game
from stackelberg.games.model.problem import Player, Problem
from stackelberg.games.model.structure import sharing_of
from stackelberg.games.replies.conditions import variational_conditions
from support.bilevel import least


def conditions_of(term):
    """The shared row is stated twice by the second follower, and in other units."""
    first = Player(
        maximize=f"3*a - a**2 + a*b {term}", prices={"p": "a + b <= 4"}, variables={"a": (0, 9)}
    )
    second = least("(b - 2)**2 + a*b", "8 >= 2*a + 2*b", "a + b <= 4", "b - a == 1", b=(0, 9))
    game = Game(Problem(followers=[first, second], equilibrium="variational"))
    return variational_conditions(game, game.frame, sharing_of(game), np.zeros(3))


@pytest.mark.parametrize("seed", range(3))
def test_the_sparse_form_and_the_differenced_one_are_the_same_system(seed):
    affine, curved = conditions_of(""), conditions_of("+ 1e-30 * exp(a)")
    a, b, shared, own = unknowns = np.random.default_rng(seed).uniform(0, 5, 4)
    field = [2 * a - 3 - b + shared, 2 * (b - 2) + a + shared + own, 4 - a - b, 1 + a - b]
    assert type(affine) is not type(curved)
    assert sparse.issparse(affine.jacobian(unknowns))
    assert curved.jacobian(unknowns) == pytest.approx(affine.jacobian(unknowns).toarray(), abs=1e-6)
    for conditions in (affine, curved):
        assert conditions.field(unknowns) == pytest.approx(field)
        assert conditions.point_of(unknowns) == pytest.approx([a, b, shared])
