"""A linear programme, perhaps with integers, that can be changed between solves."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import fields, replace
from typing import Self

import numpy as np

from stackelberg.reference.arrays import Flags, Floats, Integers
from stackelberg.reference.deadline import Deadline
from stackelberg.reference.linear.engines import Glop, solve_with_scip
from stackelberg.reference.linear.model import (
    DWARFED,
    LARGE_TERM,
    ROUNDING,
    STOPPED,
    UNDECIDED,
    Rows,
    SolverAnswer,
    SolverError,
    SparseModel,
    Unbounded,
    entries,
    gain,
)
from stackelberg.reference.linear.presolve import (
    WIDEST,
    spreads,
    tighten_bounds,
    with_small_coefficients,
    without_fixed_entries,
)
from stackelberg.reference.linear.scaling import (
    LARGEST_SCALE,
    Scaling,
    candidate_scalings,
    is_feasible,
    is_optimal,
    significant_prices,
)

Terms = Iterable[tuple[int, float]]  # the columns of a row, each with its coefficient

LENIENT = 1e-7  # GLOP's tolerance when it is asked again about what it found infeasible
CONFIRMED_UNITS = 1e-6  # how much more than SCIP claims a point may cost, in SCIP's units
CONFIRMED_SHARE = 1e-11  # or else, as a share of the cost's terms
_EMPTY = np.zeros(0)


class ContinuousProgram(SparseModel):
    """Its bounds, limits and ``integer`` flags are arrays that may be edited in place.

    After a solve, ``prices`` holds the rise in cost for one more unit on each row's limits, and
    ``reduced_costs`` the same for the bounds.
    """

    def __init__(
        self, lower: Floats = _EMPTY, upper: Floats = _EMPTY, integer: Flags | None = None
    ) -> None:
        super().__init__(np.zeros(0), np.zeros(0), np.zeros(0, bool), np.zeros(0))
        self.origin = self.prices = self.reduced_costs = np.zeros(0)
        self._is_elastic = False
        self._warm: tuple[Scaling, Glop] | None = None
        self.add_variables(lower, upper, False if integer is None else integer)

    def add_variables(
        self, lower: Floats | float, upper: Floats, integer: Flags | bool = False
    ) -> Integers:
        """The columns of the new variables, one for each upper bound."""
        first, zeros = len(self.lower), np.zeros(len(upper))
        whole = np.broadcast_to(np.asarray(integer, bool), zeros.shape)
        self.lower = np.append(self.lower, np.where(whole, np.ceil(lower), lower))
        self.upper = np.append(self.upper, np.where(whole, np.floor(upper), upper))
        self.integer = np.append(self.integer, whole)
        self.cost, self.origin = np.append(self.cost, zeros), np.append(self.origin, zeros)
        self._warm = None
        return np.arange(first, len(self.lower))

    def add_rows(self, rows: Rows, switches: Integers | None = None) -> Integers:
        """A row with a switch has only an upper limit, and holds if that binary variable is 1."""
        return self.add_entries(*entries(rows.matrix), rows.lower, rows.upper, switches)

    def add_entries(
        self,
        rows: Integers,
        columns: Integers,
        values: Floats,
        lower: Floats,
        upper: Floats,
        switches: Integers | None = None,
    ) -> Integers:
        """New rows, counted from 0, by their entries. No place in them may be given twice."""
        first, kept = len(self.row_lower), np.argsort(rows, kind="stable")
        kept = kept[values[kept] != 0]
        self.rows = np.append(self.rows, first + rows[kept])
        self.columns = np.append(self.columns, columns[kept])
        self.values = np.append(self.values, values[kept])
        self.row_lower = np.append(self.row_lower, lower)
        self.row_upper = np.append(self.row_upper, upper)
        always = np.full(len(lower), -1)
        self.switch = np.append(self.switch, always if switches is None else switches)
        self._warm = None
        return np.arange(first, len(self.row_lower))

    def set_cost(self, cost: Floats) -> None:
        """Variables beyond the end of ``cost`` cost nothing."""
        self.cost = np.append(cost, np.zeros(len(self.lower) - len(cost)))

    def copy(self) -> Self:
        twin = type(self)()
        for name in (*(part.name for part in fields(SparseModel)), "origin"):
            setattr(twin, name, getattr(self, name).copy())
        return twin

    def take_rows(self, model: SparseModel) -> None:
        for name in ("rows", "columns", "values", "row_lower", "row_upper"):
            setattr(self, name, getattr(model, name))
        self._warm = None

    def can_fall(self) -> bool:
        """Whether some direction lowers the cost and meets no limit."""
        if not may_fall(self):
            return False
        cone = self.copy()
        for limits in (cone.lower, cone.upper, cone.row_lower, cone.row_upper):
            limits[np.isfinite(limits)] = 0
        cone.add_rows(Rows(self.cost[None], -np.ones(1), -np.ones(1)))
        cone.set_cost(np.zeros(0))
        return cone._solve_continuous(Deadline()) is not None

    def is_plainly_infeasible(self) -> bool:
        empty = (self.by_row(np.abs(self.values)) == 0) & (self.switch < 0)
        unmet = empty & ((self.row_lower > 0) | (self.row_upper < 0))
        return bool(
            (self.lower > self.upper).any() or (unmet | (self.row_lower > self.row_upper)).any()
        )

    def _solve_continuous(self, deadline: Deadline) -> Floats | None:
        for units, glop, scaled, cost_unit in self._attempts():
            answer = glop.solve(scaled, deadline)
            if answer.status == "no optimum":
                # Infeasible by a hair is no proof: GLOP may only have refused a small pivot.
                costless = replace(scaled, cost=0 * scaled.cost) if may_fall(scaled) else scaled
                sizes = np.abs(scaled.values)
                is_wide = sizes.max(initial=0) > WIDEST * sizes.min(initial=np.inf)
                # With such entries it may be stuck at its basis, or wrong: its word is not taken.
                second = Glop(costless, presolve=False) if is_wide else glop
                answer = second.solve(costless, deadline, LENIENT)
                if answer.status == "no optimum" and not is_wide:
                    self._warm = units, glop
                    return None
                if (point := self._checked(units, answer)) is None:
                    if self._misses_for_certain(units, deadline):
                        return None
                elif self.can_fall():
                    raise Unbounded("the cost has no lower limit", point)
            elif (point := self._checked(units, answer)) is not None:
                prices = significant_prices(self, units, answer.prices * cost_unit / units.row)
                if is_optimal(self, units, point, *prices):
                    (self.prices, self.reduced_costs), self._warm = prices, (units, glop)
                    return point
            if not deadline.seconds_left:
                raise SolverError(STOPPED)
        raise SolverError(UNDECIDED)

    def _misses_for_certain(self, units: Scaling, deadline: Deadline) -> bool:
        """Whether even the point that breaks the rows least is infeasible."""
        count, width = len(self.row_lower), len(self.lower)
        if self._is_elastic or not count:
            return False
        twin = self.copy()
        spare = twin.add_variables(np.zeros(2 * count), np.full(2 * count, np.inf), False)
        rows = np.append(self.rows, np.tile(np.arange(count), 2))
        order = np.argsort(rows, kind="stable")
        twin.rows, twin.columns = rows[order], np.append(self.columns, spare)[order]
        twin.values = np.concatenate([self.values, units.row, -units.row])[order]
        twin.cost, twin._is_elastic = np.append(np.zeros(width), np.ones(2 * count)), True
        with suppress(SolverError):
            nearest = twin._solve_continuous(deadline)
            return nearest is not None and not is_feasible(self, units, nearest[:width])
        return False

    def _attempts(self) -> Iterator[tuple[Scaling, Glop, SparseModel, float]]:
        if self._warm:
            yield *self._warm, *self._warm[0].apply(self)
        for presolve in (False, True):
            for units in candidate_scalings(self, np.zeros(len(self.lower))):
                scaled, cost_unit = units.apply(self)
                yield units, Glop(scaled, presolve), scaled, cost_unit

    def _checked(self, units: Scaling, answer: SolverAnswer) -> Floats | None:
        if answer.point is None:
            return None
        sizes = np.abs(answer.point)
        clean = np.where(sizes < ROUNDING * min(sizes.max(), LARGEST_SCALE), 0, answer.point)
        for point in map(units.restore, (clean, answer.point)):
            if is_feasible(self, units, point):
                return np.clip(point, self.lower, self.upper) + 0.0
        return None


def may_fall(model: SparseModel) -> bool:
    """Whether the bounds alone leave the cost without a lower limit."""
    return bool(np.isinf(np.where(model.cost > 0, model.lower, model.upper)[model.cost != 0]).any())


class MixedProgram(ContinuousProgram):
    """With integers, `solve` counts from ``origin``, starts from ``hint`` and may return None if
    nothing costs less than ``cutoff``. It leaves further points that it met in ``others``."""

    cutoff, scip_settings = math.inf, ""
    hint: Floats | None = None
    others: tuple[Floats, ...] = ()

    @property
    def mixed(self) -> bool:
        return bool(self.integer.any())

    def relaxed(self, point: Floats | None = None) -> Self:
        """A copy without integers: they are held as in ``point``, or else may be fractions."""
        twin = self.copy()
        if point is not None:
            twin.lower[self.integer] = twin.upper[self.integer] = np.round(point[self.integer])
        twin.row_upper[(self.switch >= 0) & (twin.lower[self.switch] < 1)] = np.inf
        twin.integer[:], twin.switch[:] = False, -1
        return twin

    def presolved(self, lower: Floats, upper: Floats) -> Self:
        """A copy within those bounds, without fixed entries, idle rows or needlessly big Ms."""
        twin = self.copy()
        twin.lower = np.where(self.integer, np.ceil(lower), lower)
        twin.upper = np.where(self.integer, np.floor(upper), upper)
        twin.scip_settings = self.scip_settings
        twin.switch[twin.lower[twin.switch] >= 1] = -1
        twin.take_rows(without_fixed_entries(twin))
        tighten_bounds(twin)
        if not (twin.lower > twin.upper).any():
            twin.take_rows(self)  # all fixed terms leave a row at once, so that they can cancel
            twin.take_rows(with_small_coefficients(without_fixed_entries(twin)))
            least, most = twin.reach()
            # A switched row far out of reach stays off: scaled, its limit might pass for infinite.
            far = (twin.switch >= 0) & (least - twin.row_upper > most - least + abs(least))
            twin.upper[twin.switch[far]] = 0
            idle = (least >= twin.row_lower) & (most <= twin.row_upper)
            idle |= (twin.switch >= 0) & (twin.upper[twin.switch] < 1)
            twin.row_lower[idle], twin.row_upper[idle], twin.switch[idle] = -np.inf, np.inf, -1
            twin.take_rows(twin.without(idle[twin.rows]))
        return twin

    def solve(self, deadline: Deadline | None = None) -> Floats | None:
        """An optimal point, or None if there is no feasible one. Otherwise a `SolverError`."""
        deadline, self.others = deadline or Deadline(), ()
        if self.is_plainly_infeasible():
            return None
        if not self.mixed:
            return self._solve_without_large_constants(deadline)
        return self._solve_with_integers(deadline)

    def _solve_with_integers(self, deadline: Deadline) -> Floats | None:
        return self.solve_tame(deadline)

    def _solve_without_large_constants(self, deadline: Deadline) -> Floats | None:
        """A row is checked to a share of its terms, so a large fixed term would hide a breach."""
        fixed = (self.lower == self.upper)[self.columns]
        if not (np.abs(self.values[fixed]) > LARGE_TERM).any():
            return self._solve_continuous(deadline)
        twin = self.copy()
        twin.take_rows(without_fixed_entries(twin))
        if (point := twin.solve(deadline)) is not None:
            self.prices = twin.prices
            moved = self.by_column(fixed * self.values * self.prices[self.rows])
            self.reduced_costs = twin.reduced_costs - moved
        return point

    def solve_tame(self, deadline: Deadline) -> Floats | None:
        """As `solve`, but it takes SCIP's word that there is nothing better."""
        if not self.mixed:
            return self.solve(deadline)
        switched = (self.switch >= 0).any()
        try:
            loose = self.relaxed().solve(deadline)
        except Unbounded:
            if switched:
                return self._solve_mixed(-math.inf, deadline)
            # With rational data, the integers cannot stop a cost that falls without them.
            if (point := self._any_point(math.inf, deadline)) is None:
                return None
            raise Unbounded("the cost has no lower limit", point) from None
        if loose is None or self.cost @ loose >= self.cutoff:
            return None
        if not (switched or (loose[self.integer] % 1).any()):
            return loose
        return self._solve_mixed(float(self.cost @ loose), deadline)

    def _solve_mixed(self, floor: float, deadline: Deadline) -> Floats | None:
        best, origin = None, np.where(self.integer, self.origin.round(), self.origin)
        for units in candidate_scalings(self, origin):
            scaled, cost_unit = units.apply(self)
            answer = self._ask(units, scaled, cost_unit, deadline)
            if answer.status == "no optimum" and best is None:
                if floor == -math.inf:
                    self._look_for_a_ray(deadline)
                    return None
                if not may_fall(scaled) or _open_limits(scaled) == _open_limits(self):
                    return None
            if answer.point is not None:
                self.others = tuple(map(units.restore, answer.others))
                claimed = units.restore(answer.point)
                point = self._completed(claimed)
                best = best if point is None else point
                if answer.status == "stopped":
                    gap = max(0.0, float(scaled.cost @ answer.point) - answer.bound) * cost_unit
                    floor = max(floor, float(self.cost @ claimed) - gap)
                elif point is not None and self._confirms(point, claimed, cost_unit):
                    return point
            if answer.status == "stopped":
                raise SolverError(STOPPED, best, floor)
        raise SolverError(UNDECIDED, best, floor)

    def _ask(
        self, units: Scaling, scaled: SparseModel, cost_unit: float, deadline: Deadline
    ) -> SolverAnswer:
        held = np.where((scaled.cost == 0) & (self.cost != 0), scaled.lower, 0)
        cutoff = (self.cutoff - float(self.cost @ units.restore(held))) / cost_unit
        if cutoff < math.inf and spreads(self)[1].max() > WIDEST:
            cutoff = math.inf  # as a row, the cost would be beyond SCIP
        hint = None if self.hint is None else (self.hint - units.origin) / units.column
        return solve_with_scip(scaled, cutoff, hint, self.scip_settings, deadline)

    def _any_point(self, most_cost: float, deadline: Deadline) -> Floats | None:
        costless = self.copy()
        costless.add_rows(Rows(self.cost[None], np.array([-np.inf]), np.array([most_cost])))
        costless.set_cost(np.zeros(0))
        try:
            return costless.solve(deadline)
        except SolverError as error:
            raise SolverError(str(error), error.best) from error

    def _look_for_a_ray(self, deadline: Deadline) -> None:
        """SCIP says "infeasible or unbounded". Ever cheaper points should show which, and
        this returns only if there is none."""
        most, best = self.cutoff, None
        for _ in range(4):
            point = self._any_point(most, deadline)
            if point is None or (best := self._completed(point)) is None:
                break
            cost = float(self.cost @ best)
            most = cost - 100 * max(abs(cost), np.abs(self.cost).max())
        if point is not None or best is not None:
            raise SolverError(UNDECIDED, best)

    def _completed(self, claimed: Floats) -> Floats | None:
        """The claimed integers with the best reals for them, which undoes SCIP's tolerances."""
        whole = np.round(claimed[self.integer])
        if ((whole < self.lower[self.integer]) | (whole > self.upper[self.integer])).any():
            return None
        return self.relaxed(claimed).solve()

    def _confirms(self, point: Floats, claimed: Floats, cost_unit: float) -> bool:
        lost = gain(self.cost, point, claimed)
        return lost <= max(
            CONFIRMED_UNITS * cost_unit, CONFIRMED_SHARE * (np.abs(self.cost) @ np.abs(point))
        )


class Batch:
    """Rows written term by term, and added to a programme at once by `flush`."""

    def __init__(self, program: MixedProgram) -> None:
        self.program = program
        self._entries: dict[tuple[int, int], float] = {}
        self._limits: list[tuple[float, float, int]] = []

    def add(self, terms: Terms, lower: float, upper: float, switch: int = -1) -> None:
        """Terms of the same column add up."""
        row, known = len(self._limits), self._entries
        for column, value in terms:
            known[row, column] = known.get((row, column), 0.0) + value
        self._limits.append((lower, upper, switch))

    def cap(self, terms: Terms, parts: Floats, whole: Flags, switch: int = -1) -> None:
        """The terms are at most the sum of ``parts``, of which ``whole`` marks the integers'.

        One number would round a small rest away, so a large part is a fixed variable's term.
        """
        large = np.trunc(parts) * whole
        size, rest = np.abs(large).sum(), np.abs(parts - large).sum()
        if not 0 < DWARFED * rest < size or (size <= LARGE_TERM and not parts[~whole].any()):
            large[:] = 0
        constant = [(self.variable(1, 1), -large.sum())] if large.any() else []
        self.add([*terms, *constant], -np.inf, float((parts - large).sum()), switch)

    def variable(self, lower: float, upper: float, integer: bool = False) -> int:
        return int(self.program.add_variables(lower, np.array([upper]), integer)[0])

    def flush(self) -> None:
        if self._limits:
            lower, upper, switches = np.array(self._limits).T
            rows, columns = np.array(list(self._entries), np.int64).reshape(-1, 2).T
            values, order = np.array(list(self._entries.values())), np.argsort(columns)
            self.program.add_entries(
                rows[order], columns[order], values[order], lower, upper, switches.astype(np.int64)
            )
            self._entries, self._limits = {}, []


def _open_limits(model: SparseModel) -> int:
    limits = model.lower, model.upper, model.row_lower, model.row_upper
    return int(np.isinf(np.concatenate(limits)).sum())
