"""The same programme in tamer numbers, and which of its numbers remain beyond SCIP.

SCIP lets an integer be 1e-9 off, and a row be out by 1e-9 of its size. That is harmless only while
the largest term of a row is not far above the least difference that matters in it.
"""

from dataclasses import replace

import numpy as np

from stackelberg.reference.arrays import Floats, Integers
from stackelberg.reference.linear.model import DWARFED, ROUNDING, SUM_ROUNDING, ZERO, SparseModel

TIGHTENING_ROUNDS = 4
BOUND_MARGIN = 1e-3  # an implied bound on a real is left slack, so that it makes no new corner
BIG_M = 100  # a coefficient this many times what its row needs is cut down
WIDEST = 1e6  # the most that a term may be, in the least differences of its row
TIED_SHARE = 0.1  # of the gaps between a row's weights: so many near ties are no accident
DIVISORS = 100  # weights without near ties seldom cancel to fewer of their common divisor


def tighten_bounds(model: SparseModel) -> None:
    """Narrow each variable's bounds to what the rows without a switch imply."""
    for _ in range(TIGHTENING_ROUNDS):
        before = model.lower.copy(), model.upper.copy()
        _tighten_by(model, model.values, np.where(model.switch < 0, model.row_upper, np.inf))
        _tighten_by(model, -model.values, -model.row_lower)
        if np.array_equal(before, (model.lower, model.upper)) or (model.lower > model.upper).any():
            break


def _tighten_by(model: SparseModel, values: Floats, limits: Floats) -> None:
    rows, columns = model.rows, model.columns
    least = values * np.where(values > 0, model.lower[columns], model.upper[columns])
    is_open = np.isinf(least)
    least[is_open] = 0
    known = (model.by_row(is_open * 1.0)[rows] == is_open) & np.isfinite(limits[rows])
    left = (limits - model.by_row(least))[rows] + least
    error = 10 * SUM_ROUNDING * (np.abs(limits) + model.by_row(np.abs(least)))[rows]
    whole = model.integer[columns]
    known &= whole | (np.abs(left) >= error / BOUND_MARGIN**2)
    left, error, whole, sizes = left[known], error[known], whole[known], np.abs(values[known])
    reach = (left + error) / sizes
    reach = np.where(
        whole, np.floor(reach + ZERO * (1 + np.abs(reach))), reach + BOUND_MARGIN * abs(reach)
    )
    rising = values[known] > 0
    np.minimum.at(model.upper, columns[known][rising], reach[rising])
    np.maximum.at(model.lower, columns[known][~rising], -reach[~rising])


def without_fixed_entries(model: SparseModel) -> SparseModel:
    """What the fixed variables add to each row is moved into its limits."""
    fixed = (model.lower == model.upper)[model.columns]
    terms = model.values * np.where(fixed, model.lower[model.columns], 0)
    lower, upper = -_less(model, -model.row_lower, -terms), _less(model, model.row_upper, terms)
    return replace(model.without(fixed), row_lower=lower, row_upper=upper)


def _less(model: SparseModel, limits: Floats, terms: Floats) -> Floats:
    """Upper limits less their rows' terms. Where these nearly cancel, their rounding is no longer
    small beside what is left, and is allowed for. Whole numbers have none. A limit that is small
    beside the terms is rounded up, and never taken for their rounding."""
    size, whole = model.by_row(np.abs(terms)), np.trunc(terms)
    rest, total = limits - model.by_row(terms - whole), model.by_row(whole)
    left, small = rest - total, np.abs(rest) * DWARFED < np.abs(total)
    left = np.where(small & (left + total < rest), np.nextafter(left, np.inf), left)
    rounding = SUM_ROUNDING / 2 * model.by_row(np.abs(terms) * (terms % 1 != 0))
    exact = (rounding == 0) & (size < 2**53)
    noise = 10 * SUM_ROUNDING * np.where(exact, np.minimum(size, np.abs(limits)), size)
    is_small = (limits != 0) & (np.abs(limits) * DWARFED < size)
    kept = np.where(exact, left > ROUNDING, is_small & (left > 0))
    left = np.where((np.abs(left) <= noise) & ~kept, 0.0, left)
    rounding += SUM_ROUNDING / 4 * np.where(limits == np.trunc(limits), 0, np.abs(limits))
    return np.where(rounding > ROUNDING * np.abs(left), left + rounding, left)


def with_small_coefficients(model: SparseModel) -> SparseModel:
    """Cut each big M down to twice what the bounds can use (Savelsbergh, 1994).

    One step of such an integer leaves its row slack, before and after. So the rows admit the same
    whole points, and bind at the same ones.
    """
    sign = np.where(np.isinf(model.row_lower), 1.0, -1.0)
    limits = np.where(sign > 0, model.row_upper, -model.row_lower)
    rows, values = model.rows, model.values * sign[model.rows]
    ends = np.where(values > 0, model.upper[model.columns], model.lower[model.columns])
    usable = np.isinf(model.row_lower) != np.isinf(model.row_upper)
    usable &= model.by_row(np.isinf(ends) * 1.0) == 0
    limits, ends = np.where(usable, limits, 0), np.where(usable[rows], ends, 0)
    excess = model.by_row(values * ends) - limits
    error = SUM_ROUNDING * model.by_row(np.abs(values * ends))
    big = (usable & (excess > 10 * error))[rows] & model.integer[model.columns]
    big &= np.abs(values) > BIG_M * excess[rows]
    small = np.where(big, 2 * np.sign(values) * excess[rows], values)
    limits = _less(model, limits, big * values * ends) + model.by_row(big * small * ends)
    return replace(
        model.without(small == 0),
        values=small * sign[rows],
        row_lower=np.where(usable & (sign < 0), -limits, model.row_lower),
        row_upper=np.where(usable & (sign > 0), limits, model.row_upper),
    )


def spreads(model: SparseModel) -> tuple[Floats, Floats]:
    """For each variable: its largest term in a row, in the least differences of that row; and the
    same for its cost. No change of a row's or a real's unit moves these."""
    live = np.isfinite(model.row_lower) | np.isfinite(model.row_upper)
    free, count = model.lower < model.upper, len(live)
    kept = live[model.rows] & free[model.columns]
    priced = np.flatnonzero(free & (model.cost != 0))
    rows = np.append(model.rows[kept], np.full(len(priced), count))  # the cost is a last row
    columns = np.append(model.columns[kept], priced)
    sizes = np.abs(np.append(model.values[kept], model.cost[priced]))
    whole, is_cost = model.integer[columns], rows == count

    least = np.full(count + 1, np.inf)
    np.minimum.at(least, rows[whole], sizes[whole])
    # A real matters on the smallest scale that a bound, a limit or an integer beside it suggests.
    limits = np.append(
        np.minimum(least[:-1], _least_size(model.row_lower, model.row_upper)), np.inf
    )
    scale = _least_size(model.lower, model.upper)
    np.minimum.at(scale, columns, limits[rows] / sizes)
    terms = sizes * np.where(whole, 1, scale[columns])
    np.minimum.at(least, rows, terms)
    least = np.minimum(least, _finest_differences(rows[whole], sizes[whole], count + 1))

    known, found = np.isfinite(terms), np.zeros((2, len(free)))
    places = is_cost[known].astype(int), columns[known]
    np.maximum.at(found, places, terms[known] / least[rows[known]])
    return found[0], found[1]


def _finest_differences(rows: Integers, sizes: Floats, count: int) -> Floats:
    """In each row, what is left where its integers' weights cancel: the least gap, if near ties
    are too many to be chance; and some multiple of the weights' common divisor."""
    order = np.lexsort((sizes, rows))
    rows, sizes, gaps = rows[order], sizes[order], np.diff(sizes[order], prepend=0)
    distinct = (np.diff(rows, prepend=-1) == 0) & (gaps > ROUNDING * sizes)
    near = distinct & (gaps * WIDEST < sizes)
    near &= (np.bincount(rows, near, count) >= TIED_SHARE * np.bincount(rows, distinct, count))[
        rows
    ]
    exact, divisor = (sizes % 1 == 0) & (sizes < 2**53), np.zeros(count, np.int64)
    np.gcd.at(divisor, rows[exact], sizes[exact].astype(np.int64))
    finest = np.where(divisor > 0, DIVISORS * divisor.astype(float), np.inf)
    np.minimum.at(finest, rows[near], gaps[near])
    return finest


def _least_size(lower: Floats, upper: Floats) -> Floats:
    sizes = np.abs([lower, upper])
    return np.where(sizes > 0, sizes, np.inf).min(axis=0)
