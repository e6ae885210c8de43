"""Rank tests between methods. They work on scores: lower is better, and infinite is no answer."""

from collections.abc import Sequence
from math import comb

import numpy as np
from scipy import stats

Scores = Sequence[float]

SIGNIFICANCE = 0.05
RESAMPLES = 5000


def compare_pair(first: Scores, second: Scores) -> tuple[float, float]:
    """How often a run of the first beats one of the second, and Mann and Whitney's p-value.

    Ties count half. Small samples with ties are tested by permutation, because the usual normal
    approximation would call three runs against three significant.
    """
    ranks = stats.rankdata([*first, *second])
    ours, theirs = ranks[: len(first)], ranks[len(first) :]
    wins = float(np.mean(np.sign(theirs[:, None] - ours)) + 1) / 2
    if np.ptp(ranks) == 0 or min(len(first), len(second)) < 2:
        return wins, 1.0
    if len(set(ranks)) < len(ranks) and comb(len(ranks), len(first)) <= RESAMPLES:
        test = stats.permutation_test((ours, theirs), _rank_sum, n_resamples=RESAMPLES)
    else:
        test = stats.mannwhitneyu(ours, theirs)
    return wins, float(test.pvalue)


def _rank_sum(first: np.ndarray, _: np.ndarray, axis: int) -> np.ndarray:
    return first.sum(axis=axis)


def holm(p_values: Sequence[float]) -> list[float]:
    """P-values corrected for having made all these tests, by Holm's step-down rule."""
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1).tolist()


def mean_ranks(cases: Sequence[Sequence[Scores]]) -> list[float]:
    """Each method's rank by its median score, averaged over the cases."""
    medians = [[np.median(scores) for scores in methods] for methods in cases]
    return stats.rankdata(medians, axis=1).mean(axis=0).tolist()


def can_tell_apart(seeds: int, tests: int) -> bool:
    """Whether even a method that wins every time could reach significance."""
    return 2 / comb(2 * seeds, seeds) * tests < SIGNIFICANCE
