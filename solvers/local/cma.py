"""The covariance matrix adaptation evolution strategy (Hansen, 2016), asked and told."""

import numpy as np

from stackelberg.solvers.arrays import Floats

LEAST_VARIANCE = 1e-14  # of the largest, so that no axis collapses


class CovarianceAdaptation:
    """Searches the unit box. It needs only a ranking, so jumps and kinks do not mislead it."""

    def __init__(self, mean: Floats, step: float, rng: np.random.Generator) -> None:
        size = len(mean)
        self.mean, self.step, self.rng = mean.copy(), step, rng
        self.population = 5 + int(3 * np.log(size))
        weights = np.log((self.population + 1) / 2) - np.log(1 + np.arange(self.population // 2))
        self.weights = weights / weights.sum()
        self.mass = mass = 1 / (self.weights**2).sum()
        self.path_rate = (4 + mass / size) / (size + 4 + 2 * mass / size)
        self.step_rate = (mass + 2) / (size + mass + 3)
        self.rank_one_rate = 2 / ((size + 1.3) ** 2 + mass)
        self.rank_many_rate = 2 * (mass - 1.75 + 1 / mass) / ((size + 2) ** 2 + mass)
        self.usual_length = np.sqrt(size) * (1 - 1 / (4 * size) + 1 / (21 * size**2))
        self.covariance, self.axes, self.lengths = np.eye(size), np.eye(size), np.ones(size)
        self.path, self.step_path = np.zeros(size), np.zeros(size)

    @property
    def spread(self) -> float:
        """The standard deviation along the longest axis."""
        return float(self.step * self.lengths.max())

    def ask(self) -> Floats:
        draws = self.rng.standard_normal((self.population, len(self.mean)))
        return np.clip(self.mean + self.step * (draws * self.lengths) @ self.axes.T, 0, 1)

    def tell(self, ranked: Floats) -> None:
        """Learn from points in order, best first. They need not be those that were asked for."""
        moves = (ranked[: len(self.weights)] - self.mean) / self.step
        whitened = (moves @ self.axes / self.lengths) @ self.axes.T
        # A repaired or injected point may lie far outside the distribution.
        longest = self.usual_length + 2
        shrink = longest / np.maximum(np.linalg.norm(whitened, axis=1, keepdims=True), longest)
        moves, whitened = moves * shrink, whitened * shrink
        self.mean = self.mean + self.step * self.weights @ moves
        self.path = self._accumulate(self.path, self.weights @ moves, self.path_rate)
        self.step_path = self._accumulate(self.step_path, self.weights @ whitened, self.step_rate)
        self.covariance = (
            (1 - self.rank_one_rate - self.rank_many_rate) * self.covariance
            + self.rank_one_rate * np.outer(self.path, self.path)
            + self.rank_many_rate * (moves.T * self.weights) @ moves
        )
        excess = np.linalg.norm(self.step_path) / self.usual_length - 1
        self.step *= float(np.exp(min(1.0, excess * self.step_rate / (1 + self.step_rate))))
        variances, self.axes = np.linalg.eigh(self.covariance)
        self.lengths = np.sqrt(variances.clip(LEAST_VARIANCE * variances.max()))

    def _accumulate(self, path: Floats, move: Floats, rate: float) -> Floats:
        return (1 - rate) * path + np.sqrt(rate * (2 - rate) * self.mass) * move
