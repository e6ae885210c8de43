"""A constraint that is written as an expression, and how closely it must hold."""

from collections.abc import Mapping

from stackelberg.games.model.expressions.parser import parse_comparison
from stackelberg.games.model.expressions.tree import names_in
from stackelberg.games.model.problem import TOLERANCE
from stackelberg.games.model.symbolic.magnitudes import term_sizes

ROUNDING = 1e-12  # of its terms: no row is asked to hold more closely


class ConstraintRow:
    def __init__(self, text: str) -> None:
        comparison = parse_comparison(text)
        self.sense, self.residual = comparison.sense, comparison.residual
        self.names = names_in(self.residual)
        self._tolerance = 0.0

    def tolerance(self, sizes: Mapping[str, float]) -> float:
        """``sizes`` are those of the game's variables, which never change."""
        if not self._tolerance:
            terms = term_sizes(self.residual, sizes) or [1.0]
            self._tolerance = max(TOLERANCE * min(1.0, sum(terms)), ROUNDING * min(terms))
        return self._tolerance
