"""Whether a player's own problem is convex, and whether it is smooth."""

from stackelberg.common.arrays import Floats
from stackelberg.games.model.expressions.tree import Call, names_in, walk
from stackelberg.games.model.game import IndexedPlayer
from stackelberg.games.model.symbolic.curvature import Curvature, Shape


def is_convex(player: IndexedPlayer, point: Floats) -> bool:
    """Whether this player's problem, integers relaxed, is convex with the others at ``point``."""
    fixed = dict(zip(player.game.names, point.tolist(), strict=True))
    ends = zip(player.lower.tolist(), player.upper.tolist(), strict=True)
    boxes = dict(zip(player.names, ends, strict=True))
    reader = Curvature({name: fixed[name] for name in fixed.keys() - boxes.keys()}, boxes)
    signs = [player.sign, *[1.0] * len(player.equality)]
    for tree, sign, equality in zip(player.trees, signs, [False, *player.equality], strict=True):
        shape = Shape() if tree is None else reader.shape(tree).times(sign)
        if not shape.convex or (equality and not shape.concave):
            return False
    return True


def has_kinks(player: IndexedPlayer) -> bool:
    """Whether abs, min or max is applied to this player's own variables."""
    nodes = (node for tree in player.trees if tree is not None for node in walk(tree))
    kinks = (n for n in nodes if isinstance(n, Call) and n.function in ("abs", "min", "max"))
    own = set(player.names)
    return any(not names_in(kink).isdisjoint(own) for kink in kinks)
