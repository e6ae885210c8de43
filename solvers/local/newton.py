"""Newton's method in a box, for a smooth function of which every value is dear.

Central differences give each variable's curvature for nothing, which spares the iterations that a
quasi-Newton method spends on learning scales. It gives up where the function is not smooth.
"""

from dataclasses import dataclass

import numpy as np

from stackelberg.solvers.arrays import EPSILON, Floats, Integers
from stackelberg.solvers.local.differences import Costs, Stencil

MOST_ITERATIONS, MOST_POOR_STEPS, MOST_CUTS = 40, 5, 8
CLEAR = 1e4  # times the rounding error: a second difference that can be trusted
LONGEST_DIFFERENCE, LONGEST_STEP = 1e-4, 0.5  # in widths
STALE, STALE_IN_VALLEY = 2e-2, 2e-4  # errors in a curvature that have the couplings measured again
FLAT = 1e-7  # of the variables' own curvatures
KINK = 1e-3  # of the typical slope: a change within one difference that may be a kink
LEAST_HIDDEN = 1e-8  # of a usual cost: the terms that even a cost of zero is taken to hold
SHORTEST_STEP = 1e-12  # in widths
SADDLE = 1e-3  # a scaled curvature this far below zero is a way downhill


@dataclass(frozen=True)
class BoundedCost:
    """A function between bounds, with the scales of its variables and of its values."""

    costs: Costs
    lower: Floats
    upper: Floats
    width: Floats  # a typical range of each variable
    lengths: Floats  # of each variable, over which the function is expected to bend
    scale: float  # a typical change of the cost across the ranges
    noise: float = 0.0  # in the cost, beyond its own rounding

    def stencil(self, point: Floats, cost: float, steps: Floats) -> Stencil:
        return Stencil(self.costs, point, cost, steps, (self.lower, self.upper))

    def rounding(self, stencil: Stencil) -> float:
        """A cost near zero may hide terms that cancel, about as large as its curvature makes."""
        terms = np.median(np.abs(stencil.bends) * (self.lengths / stencil.steps) ** 2)
        usual = min(1.0, self.scale)
        hidden = float(np.clip(terms, LEAST_HIDDEN * usual, usual))
        return 2 * EPSILON * max(abs(stencil.cost), hidden) + self.noise


def newton(function: BoundedCost, start: Floats, share: float) -> tuple[Floats, float, bool]:
    """The lowest point reached, its cost, and whether it is a smooth local minimum.

    Finite differences take at least ``share`` of the function's lengths.
    """
    descent = _Descent(
        function, np.clip(start, function.lower, function.upper), share * function.lengths
    )
    converged = descent.run()
    return descent.point, descent.cost, converged


def free_variables(function: BoundedCost, stencil: Stencil, slack: Floats | float) -> Integers:
    """Those that no slope above ``slack`` presses against a bound."""
    slopes, point = stencil.slopes * np.sign(stencil.steps), stencil.point
    held = ((point <= function.lower) & (slopes > slack)) | (
        (point >= function.upper) & (slopes < -slack)
    )
    return np.flatnonzero(~held)


class _Descent:
    def __init__(self, function: BoundedCost, start: Floats, steps: Floats) -> None:
        self.function, self.point = function, start
        self.cost = float(function.costs(start[None])[0])
        self.shortest = self.steps = np.minimum(steps, LONGEST_DIFFERENCE * function.width)
        self.couplings = np.zeros((len(start), len(start)))  # in the variables' own units
        self.poor_steps, self.rounding = 0, 0.0

    def run(self) -> bool:
        function = self.function
        for _ in range(MOST_ITERATIONS if np.isfinite(self.cost) else 0):
            stencil = function.stencil(self.point, self.cost, self.steps)
            if not np.isfinite(stencil.bends).all():
                return False
            self.rounding = rounding = function.rounding(stencil)
            free = free_variables(function, stencil, rounding)
            if not len(free):
                return True
            curvature = self._curvature(stencil, free)
            if not np.isfinite(curvature).all():
                return False
            move, gain = self._direction(stencil, free, curvature)
            if gain <= rounding:
                self._finish(move)
                return self._is_smooth(stencil)
            self._search(move, gain)
            if stencil.cost - self.cost <= 30 * rounding:
                # Terms that cancel leave more rounding than the cost's own size shows.
                return gain <= 1e3 * rounding and self._is_smooth(stencil)
            if self.poor_steps >= MOST_POOR_STEPS:
                return False
            self._adapt_steps(stencil)
        return False

    def _curvature(self, stencil: Stencil, free: Integers) -> Floats:
        """The couplings are kept for as long as they predict one more value."""
        units, own = np.outer(stencil.steps, stencil.steps), np.diag(stencil.bends)
        if len(free) > 1:
            # Each variable counts about as much, but not quite, so that errors do not cancel.
            bends, shares = np.abs(stencil.bends[free]), np.zeros(len(self.point))
            sizes = np.sqrt(bends + CLEAR * self.rounding)
            shares[free] = np.linspace(1.0, 0.6, len(free)) * sizes.min() / sizes
            expected = shares @ (self.couplings * units + own) @ shares
            error = abs(stencil.curvature_along(shares[None])[0] - expected)
            share = STALE_IN_VALLEY if self.couplings.any() else STALE
            if not error <= share * bends.min() + 8 * self.rounding:
                self.couplings = stencil.coupling_matrix(free) / units
        return (self.couplings * units + own)[np.ix_(free, free)]

    def _direction(
        self, stencil: Stencil, free: Integers, curvature: Floats
    ) -> tuple[Floats, float]:
        """A move downhill, and its expected gain. A variable that it would push out stays put."""
        function, point, move = self.function, self.point, np.zeros(len(self.point))
        shares, gain = _newton_step(stencil.slopes[free], curvature, self.rounding)
        move[free] = shares * stencil.steps[free]
        out = (((point <= function.lower) & (move < 0)) | ((point >= function.upper) & (move > 0)))[
            free
        ]
        if out.any() and not out.all():
            return self._direction(stencil, free[~out], curvature[np.ix_(~out, ~out)])
        excess = max(1.0, np.abs(move / function.width).max() / LONGEST_STEP)
        return move / excess, gain / excess

    def _search(self, move: Floats, gain: float) -> None:
        """Shorten the move until it helps. Lengthen one that beats its forecast, as on a wall."""
        before, origin = self.cost, self.point
        for cuts in range(MOST_CUTS):
            if self._accept(origin + move / 4**cuts):
                break
        self.poor_steps += cuts > 2
        stretch = 2.0
        if not cuts and before - self.cost > 1.1 * gain:
            while self._accept(origin + stretch * move):
                stretch *= 2 if stretch > 2 else 1.5

    def _finish(self, move: Floats) -> None:
        """Slopes still place the minimum where values no longer tell points apart."""
        if np.abs(move / self.function.width).max() > SHORTEST_STEP:
            self._accept(self.point + move, 2 * self.rounding)

    def _accept(self, point: Floats, allowance: float = 0.0) -> bool:
        point = np.clip(point, self.function.lower, self.function.upper)
        if np.array_equal(point, self.point):
            return False
        cost = float(self.function.costs(point[None])[0])
        if lower := cost < self.cost + allowance:
            self.point, self.cost = point, cost
        return lower

    def _adapt_steps(self, stencil: Stencil) -> None:
        """Just long enough for each curvature to stand clear of the rounding."""
        rounding = self.rounding
        growth = np.sqrt(CLEAR * rounding / np.maximum(np.abs(stencil.bends), rounding))
        longest = LONGEST_DIFFERENCE * self.function.width
        self.steps = np.clip(self.steps * growth, self.shortest, longest)

    def _is_smooth(self, stencil: Stencil) -> bool:
        """Over twice the step, a second difference is four times as large; at a kink, twice."""
        function = self.function
        sharp = np.abs(stencil.bends / stencil.steps) * function.width > KINK * function.scale
        if not sharp.any():
            return True
        wider = function.stencil(stencil.point, stencil.cost, 2 * np.abs(stencil.steps))
        return bool((np.abs(wider.bends / stencil.bends - 4)[sharp] < 0.05).all())


def _newton_step(slopes: Floats, curvature: Floats, rounding: float) -> tuple[Floats, float]:
    """Downhill along every axis, off a saddle too, and nowhere along one that is level."""
    sizes = np.sqrt(np.abs(np.diag(curvature)) + rounding)
    bends, axes = np.linalg.eigh(curvature / np.outer(sizes, sizes))
    axes = axes / sizes[:, None]
    lengths = np.linalg.norm(axes, axis=0)
    along, least = slopes @ axes, FLAT + rounding * lengths**2
    along = np.where(np.abs(along) > rounding * lengths, along, 0.0)
    shares = -along / np.maximum(np.abs(bends), least)
    if not (along @ -shares > 2 * rounding) and bends[0] < -(SADDLE + 100 * least[0]):
        shares[0] = np.copysign(1e3 / lengths[0], -along[0])
        return axes @ shares, float(-bends[0] * shares[0] ** 2 / 2)
    return axes @ shares, float(along @ -shares / 2)
