"""Success-history adaptive DE with a shrinking population (L-SHADE; Tanabe and Fukunaga, 2014).

Constraints are handled by the epsilon rule (Takahama and Sakai, 2006): a violation below a level
counts as none, and the level falls to zero as the run goes on.
"""

import numpy as np

from stackelberg.solvers.arrays import Floats, Integers
from stackelberg.solvers.local.differences import difference_jacobians
from stackelberg.solvers.memetic.landscape import Candidate, Landscape

_REPAIR_STEPS = 3
_DIFFERENCE_STEP = 1e-7  # of a variable's size
_SHORTEST_SECANT = 1e-20  # the squared length of a move that can update a Jacobian
_RIDGE = 1e-12  # lets equalities that repeat each other be solved
_MEMORY = 6
_FEWEST = 6
_ELITE_SHARE = 0.15
_STRICT_FROM = 0.6
_SAME_POINTS = 1e-9  # members whose variables differ by this share have converged
_SAME_COSTS = 1e-8  # so have close ones whose costs differ by this share
_LEAST_SCALE = 1e-3  # of a mutation


class EqualityRepair:
    """Moves points onto the equalities, which random variation would never hit.

    It is Broyden's method for a whole population: a trial starts from its parent's Jacobian.
    Slopes are per share of each continuous variable's range.
    """

    def __init__(self, land: Landscape) -> None:
        self.land = land
        self.rows = 1 + np.flatnonzero(land.equality)
        self.columns = np.flatnonzero(land.continuous)
        self.lower, self.upper = land.lower[self.columns], land.upper[self.columns]
        self.width = land.width[self.columns]
        self.aim = land.aim[land.equality]

    def jacobians(self, points: Floats, values: Floats) -> Floats:
        """By forward differences: shaped (points, equalities, continuous variables)."""
        sizes = np.maximum(np.abs(points[:, self.columns]), 0.01 * self.width)
        steps = np.minimum(_DIFFERENCE_STEP * sizes, self.width / 4)
        bounds = (self.lower, self.upper)
        slopes = self.width * difference_jacobians(
            lambda probes: self.land.evaluate(probes)[:, self.rows],
            points,
            self.columns,
            steps,
            bounds,
            values=values[:, self.rows],
        )
        return np.where(np.isfinite(slopes), slopes, 0)

    def unmet(self, values: Floats) -> Integers:
        residuals = np.abs(values[:, self.rows])
        return np.flatnonzero(
            (residuals > self.aim).any(axis=1) & np.isfinite(residuals).all(axis=1)
        )

    def apply(self, points: Floats, values: Floats, jacobians: Floats) -> None:
        """Improve all three in place."""
        for _ in range(_REPAIR_STEPS):
            chosen = self.unmet(values)
            if not len(chosen):
                return
            own, residuals = points[chosen][:, self.columns], values[chosen][:, self.rows]
            target = self._newton(own, residuals, jacobians[chosen])
            points[chosen[:, None], self.columns] = target
            values[chosen] = self.land.evaluate(points[chosen])
            move = (target - own) / self.width
            expected = residuals + (jacobians[chosen] @ move[..., None])[..., 0]
            surprise = values[chosen][:, self.rows] - expected
            length = (move**2).sum(axis=1, keepdims=True)
            update = surprise[..., None] * (move / length)[:, None]
            jacobians[chosen] += np.where(
                np.isfinite(update) & (length > _SHORTEST_SECANT)[:, None], update, 0
            )

    def _newton(self, own: Floats, residuals: Floats, jacobians: Floats) -> Floats:
        """The shortest step to the linearised equalities, holding what it pushes past a bound."""
        held, move = np.zeros(own.shape, bool), np.zeros(own.shape)
        low, high = (self.lower - own) / self.width, (self.upper - own) / self.width
        for _ in range(3):
            usable = jacobians * ~held[:, None]
            lengths = np.sqrt((usable**2).sum(axis=2, keepdims=True))
            lengths[lengths == 0] = np.inf
            usable /= lengths
            remaining = (residuals[..., None] + jacobians @ move[..., None]) / lengths
            normal = usable @ usable.transpose(0, 2, 1) + _RIDGE * np.eye(len(self.rows))
            step = (usable.transpose(0, 2, 1) @ np.linalg.solve(normal, remaining))[..., 0]
            wanted = move - np.where(np.isfinite(step), step, 0)
            move = np.clip(wanted, low, high)
            if (move == wanted).all():
                break
            held |= move != wanted
        return np.clip(own + move * self.width, self.lower, self.upper)


def evolve(land: Landscape, budget: float, rng: np.random.Generator) -> Candidate:
    """The best member once the budget is spent or the population has converged."""
    start = land.evaluations
    size = int(land.free.sum())
    repairing = land.equality.any() and land.continuous.any()
    points_a_trial = 4 if repairing else 1
    first_count = int(np.clip(budget / points_a_trial / (25 + 7 * size), 12, 2000))
    run = _AdaptiveEvolution(land, first_count, EqualityRepair(land) if repairing else None, rng)
    while (progress := (land.evaluations - start) / budget) < 1 and not run.has_converged():
        run.level = run.first_level * max(0.0, 1 - progress / _STRICT_FROM) ** 4
        run.keep_best(round(first_count + (_FEWEST - first_count) * progress))
        run.advance()
        land.report()
    return land.best_among(run.points, run.values)


class _AdaptiveEvolution:
    def __init__(
        self, land: Landscape, count: int, repair: EqualityRepair | None, rng: np.random.Generator
    ) -> None:
        self.land, self.repair, self.rng = land, repair, rng
        self.points = land.sample(count, rng)
        self.values = land.evaluate(self.points)
        self.weights = _constraint_weights(self.values)
        if repair is not None:
            first = repair.jacobians(self.points[-1:], self.values[-1:])
            self.jacobians = np.repeat(first, count, axis=0)
            repair.apply(self.points, self.values, self.jacobians)
        self.violations = self._violations(self.values)
        level = np.sort(self.violations)[count // 5]
        self.level = self.first_level = level if np.isfinite(level) else 0.0
        self.archive = self.points[:0]
        self.scales, self.rates = np.full(_MEMORY, 0.5), np.full(_MEMORY, 0.5)
        # One slot stays high, so that coupled variables can always move together.
        self.scales[-1] = self.rates[-1] = 0.9
        self.slot = 0

    def has_converged(self) -> bool:
        spread = np.ptp(self.points, axis=0)
        if (spread <= _SAME_POINTS * np.abs(self.points[0])).all():
            return True
        costs = self.values[:, 0]
        alike = np.ptp(costs) <= _SAME_COSTS * (abs(costs[0]) + 0.1 * self.land.cost_scale)
        gathered = (spread <= 0.01 * self.land.width).all()
        return bool(alike and gathered and not self.violations.any())

    def keep_best(self, count: int) -> None:
        """Also sorts the members, best first."""
        order = np.lexsort((self.values[:, 0], self._relaxed(self.violations)))[:count]
        self.points, self.values = self.points[order], self.values[order]
        self.violations = self.violations[order]
        if self.repair is not None:
            self.jacobians = self.jacobians[order]

    def advance(self) -> None:
        scales, rates = self._draw_settings()
        trials = self._trials(scales, rates)
        values = self.land.evaluate(trials)
        if self.repair is not None:
            self._refresh_jacobians(self.repair)
            jacobians = self.jacobians.copy()
            self.repair.apply(trials, values, jacobians)
        violations = self._violations(values)
        old, new = self._relaxed(self.violations), self._relaxed(violations)
        gains = np.where(old == new, self.values[:, 0] - values[:, 0], old - new)
        self._learn(scales, rates, gains)
        accepted = ~(gains < 0)
        self.archive = np.vstack([self.points[gains > 0], self.archive])[: 2 * len(trials)]
        self.points[accepted], self.values[accepted] = trials[accepted], values[accepted]
        self.violations[accepted] = violations[accepted]
        if self.repair is not None:
            self.jacobians[accepted] = jacobians[accepted]

    def _draw_settings(self) -> tuple[Floats, Floats]:
        count = len(self.points)
        slots = self.rng.integers(_MEMORY, size=count)
        centres = self.scales[slots]
        # A Cauchy draw, restricted to positive values.
        angles = self.rng.uniform(np.arctan(-centres / 0.1), np.pi / 2)
        scales = np.clip(centres + 0.1 * np.tan(angles), _LEAST_SCALE, 1)
        return scales, np.clip(self.rates[slots] + 0.1 * self.rng.standard_normal(count), 0, 1)

    def _trials(self, scales: Floats, rates: Floats) -> Floats:
        land, rng, parents = self.land, self.rng, self.points
        count, size = parents.shape
        pool = np.vstack([parents, self.archive])
        choices = [max(2, round(_ELITE_SHARE * count)), count, len(pool), size]
        elite, first, second, forced = (rng.random((count, 4)) * choices).astype(int).T
        mutants = parents + scales[:, None] * (
            parents[elite] - parents + pool[first] - pool[second]
        )
        mutants = np.where(mutants < land.lower, (parents + land.lower) / 2, mutants)
        mutants = np.where(mutants > land.upper, (parents + land.upper) / 2, mutants)
        crossed = rng.random((count, size)) < rates[:, None]
        crossed[np.arange(count), forced] = True
        trials = np.where(crossed, mutants, parents)
        if len(land.whole):
            self._vary_integers(trials)
        return land.snap(trials)

    def _vary_integers(self, trials: Floats) -> None:
        """Round at random, and now and then step by one: differences die out among integers."""
        whole = self.land.whole
        shape = len(trials), len(whole)
        steps = (self.rng.random(shape) < 0.2 / len(whole)) * self.rng.choice([-1, 1], shape)
        trials[:, whole] = np.floor(trials[:, whole] + self.rng.random(shape)) + steps

    def _learn(self, scales: Floats, rates: Floats, gains: Floats) -> None:
        winners = np.flatnonzero(gains > 0)
        if not len(winners):
            return
        # By rank, because gains in cost and in violation have different units.
        weights = 1.0 + gains[winners].argsort().argsort()
        scales, rates = scales[winners], rates[winners]
        self.scales[self.slot] = weights @ scales**2 / (weights @ scales)
        self.rates[self.slot] = weights @ rates / weights.sum()
        self.slot = (self.slot + 1) % (_MEMORY - 1)

    def _refresh_jacobians(self, repair: EqualityRepair) -> None:
        """Measure some of the members whose repair fell short, at about one evaluation each."""
        unmet = repair.unmet(self.values)
        chosen = unmet[self.rng.random(len(unmet)) < 1 / len(repair.columns)]
        if len(chosen):
            self.jacobians[chosen] = repair.jacobians(self.points[chosen], self.values[chosen])

    def _violations(self, values: Floats) -> Floats:
        weighted = self.land.excess(values, self.land.aim) @ self.weights
        return np.where(values[:, 0] < np.inf, weighted, np.inf)

    def _relaxed(self, violations: Floats) -> Floats:
        return np.where(violations <= self.level, 0, violations)


def _constraint_weights(values: Floats) -> Floats:
    """One over each residual's typical size, so that no constraint drowns the others."""
    sizes = np.median(np.abs(values[:, 1:]), axis=0)
    return 1 / np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1)
