"""Convex quadratic fits, and the search on their multipliers (multisection paper, 2 and 3)."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv
from scipy.optimize import brentq

from stackelberg.solvers.arrays import Floats

_LARGEST_MULTIPLIER = 1e8
_RIDGE = 1e-9  # the curvature added to a Lagrangian, so that it has a minimum
_BARRIERS = 0.01 ** np.arange(8)
_NEWTON_STEPS = 25
_HALVINGS = 0.5 ** np.arange(20)[:, None]
_FLAT_CLOUD = 1e-12  # of its longest axis: points this near a plane cannot fix a quadratic
_RANK_CUTOFF = 1e-10  # of the largest singular value, in the fit
_ALREADY_CONVEX = 1e-9  # a fit that projection changes less needs no iteration
_NARROWEST_BRACKET = 1e-9  # of a multiplier, at the edge of those that give a minimum
_ROOT_PRECISION = 1e-14  # of a multiplier


class Quadratic(NamedTuple):
    curvature: Floats
    slope: Floats
    constant: float

    def at(self, point: Floats) -> float:
        return float(point @ (self.curvature @ point + self.slope) + self.constant)

    def plus(self, weight: float, other: "Quadratic") -> "Quadratic":
        return Quadratic(
            self.curvature + weight * other.curvature,
            self.slope + weight * other.slope,
            self.constant + weight * other.constant,
        )


def model_optimum(points: Floats, values: Floats) -> Floats | None:
    """Fit the objective (the first column of ``values``) and the equalities, and solve the fits."""
    points, distinct = np.unique(points, axis=0, return_index=True)
    count, variables = points.shape
    if not variables or count < (variables + 1) * (variables + 2) // 2:
        return None
    # Convexity survives a linear change of variables, and a round cloud conditions the fit.
    centre = points.mean(axis=0)
    cloud, lengths, axes = np.linalg.svd(points - centre, full_matrices=False)
    if lengths[-1] <= _FLAT_CLOUD * lengths[0]:
        return None
    cloud, values = cloud * np.sqrt(count), values[distinct]
    values = values / np.where(values.std(axis=0) > 0, values.std(axis=0), 1.0)
    objective, _ = fit_convex(cloud, values[:, 0])
    # An equality means the same with either sign, so take the sign that fits better.
    equalities = [
        min(fit_convex(cloud, column), fit_convex(cloud, -column), key=lambda fit: fit[1])[0]
        for column in values[:, 1:].T
    ]
    optimum = multisect(objective, equalities)
    return None if optimum is None else centre + (optimum * lengths / np.sqrt(count)) @ axes


def fit_convex(points: Floats, values: Floats) -> tuple[Quadratic, float]:
    """The convex quadratic of least squared error, and that error."""
    count, variables = points.shape
    linear = np.column_stack([points, np.ones(count)])
    squares = (points[:, :, None] * points[:, None, :]).reshape(count, -1)
    regress = np.linalg.pinv(linear)
    curved = squares - linear @ (regress @ squares)
    curvature = _semidefinite_least_squares(curved, values - linear @ (regress @ values), variables)
    rest = values - squares @ curvature.ravel()
    terms = regress @ rest
    error = float(np.sum((rest - linear @ terms) ** 2))
    return Quadratic(curvature, terms[:-1], float(terms[-1])), error


def _semidefinite_least_squares(design: Floats, values: Floats, size: int) -> Floats:
    """The alternating direction method, from the unconstrained fit; that is often convex."""

    def project(entries: Floats) -> Floats:
        roots, vectors = np.linalg.eigh(entries.reshape(size, size))
        return ((vectors * np.maximum(roots, 0)) @ vectors.T).ravel()

    free = np.linalg.lstsq(design, values, rcond=_RANK_CUTOFF)[0].astype(np.float64)
    convex, dual = project(free), np.zeros(size * size)
    if np.abs(free - convex).max() > _ALREADY_CONVEX:
        gram, target = design.T @ design, design.T @ values
        penalty = np.trace(gram) / size**2
        inverse = np.linalg.inv(gram + penalty * np.eye(size * size))
        for _ in range(60):
            free = inverse @ (target + penalty * (convex - dual))
            convex = project(free + dual)
            dual += free - convex
    return convex.reshape(size, size)


def multisect(objective: Quadratic, equalities: Sequence[Quadratic]) -> Floats | None:
    """The KKT point of convex quadratics, by nested bracketing of the multipliers.

    At the Lagrangian's minimum, an equality's residual falls as its multiplier rises, so each
    multiplier can be bracketed with the later ones solved inside. None means no minimum.
    """
    if len(equalities) > 2:  # each level of nesting multiplies the work by about fifteen
        return _ascend(objective, equalities)
    if not equalities:
        _, point, failed = dposv(objective.curvature, -0.5 * objective.slope)
        return None if failed or not np.isfinite(point).all() else point
    equality, others = equalities[0], equalities[1:]

    def minimum(multiplier: float) -> Floats | None:
        return multisect(objective.plus(multiplier, equality), others)

    def residual(multiplier: float) -> float:
        # Without a minimum the Lagrangian lacks curvature, which a larger multiplier adds.
        point = minimum(multiplier)
        return np.inf if point is None else equality.at(point)

    return minimum(_falling_root(residual))


def _ascend(objective: Quadratic, equalities: Sequence[Quadratic]) -> Floats | None:
    """Move all the multipliers at once, by Newton's steps up the Lagrangian's concave minimum.

    A fading barrier keeps them off the edge beyond which the Lagrangian has no minimum.
    """
    curvatures, slopes, constants = (np.array(part) for part in zip(*equalities, strict=True))
    # A trace of curvature gives a minimum even along what only linear equalities hold.
    base = objective.curvature + _RIDGE * np.eye(slopes.shape[1])

    def relax(multipliers: Floats, barrier: float) -> tuple[float, Floats, Floats]:
        """The height, the Lagrangian's minimum and its curvature."""
        curvature = base + np.tensordot(multipliers, curvatures, 1)
        slope = objective.slope + multipliers @ slopes
        root, point, failed = dposv(curvature, -0.5 * slope)
        if failed:
            return -np.inf, point, curvature
        height = multipliers @ constants + slope @ point / 2
        return height + 2 * barrier * np.log(root.diagonal()).sum(), point, curvature

    multipliers = np.ones(len(equalities))
    for barrier in _BARRIERS:
        for _ in range(_NEWTON_STEPS):
            height, point, curvature = relax(multipliers, barrier)
            if not np.isfinite(height):
                return None
            if np.abs(multipliers).max() > _LARGEST_MULTIPLIER:  # the equalities never meet
                return point
            inverse, normals = np.linalg.pinv(curvature), 2 * curvatures @ point + slopes
            shares = inverse @ curvatures
            rise = (normals + slopes) @ point / 2 + constants + barrier * np.einsum("kii", shares)
            bend = normals @ inverse @ normals.T / 2
            bend += barrier * np.einsum("kij,lji", shares, shares)
            step = np.linalg.lstsq(bend, rise, rcond=None)[0]
            trials = multipliers + _HALVINGS * step if rise @ step > barrier / 10 else ()
            higher = next((one for one in trials if relax(one, barrier)[0] > height), None)
            if higher is None:
                break
            multipliers = higher
    return point


def _falling_root(residual: Callable[[float], float]) -> float:
    """Where a falling function, infinite far to the left, crosses zero or comes closest."""
    low, high = -1.0, 1.0
    while (at_high := residual(high)) > 0 and high < _LARGEST_MULTIPLIER:
        low, high = high, 16 * high
    if at_high > 0:
        return high
    while (at_low := residual(low)) <= 0 and low > -_LARGEST_MULTIPLIER:
        low, high = 16 * low, low
    if at_low <= 0:
        return low
    while np.isinf(at_low):
        if high - low < _NARROWEST_BRACKET * max(1.0, abs(high)):
            return high
        middle = (low + high) / 2
        if (at_middle := residual(middle)) > 0:
            low, at_low = middle, at_middle
        else:
            high = middle
    return brentq(lambda x: min(residual(x), 1e300), low, high, xtol=_ROOT_PRECISION, disp=False)
