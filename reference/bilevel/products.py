"""Variables that stand for products of two others, and the rows that hold them to it."""

import numpy as np

from stackelberg.reference.arrays import Floats, Integers
from stackelberg.reference.bilevel.problem import table
from stackelberg.reference.linear import Batch, LinearProgram, Rows
from stackelberg.reference.linear.model import TINY

MOST_STEPS = 1024  # of a factor that is written in binary digits


class Products:
    """A product is exact if a factor takes few values. The others are ``loose``: they are held
    within McCormick's envelope, which closes as the search narrows their factors."""

    def __init__(self, program: LinearProgram, pairs: Integers, first_column: int) -> None:
        self.program, self.batch = program, Batch(program)
        self.column_of = {(min(p), max(p)): first_column + k for k, p in enumerate(pairs.tolist())}
        self.loose = np.zeros((0, 3), np.int64)  # the product's column, and its factors'
        self.digits: dict[int, list[tuple[int, float]]] = {}

    def column(self, first: int, second: int) -> int:
        pair = min(first, second), max(first, second)
        if pair not in self.column_of:
            self.column_of[pair] = self.batch.variable(-np.inf, np.inf)
        return self.column_of[pair]

    def link(self, steps: dict[int, float]) -> None:
        """Call this once. ``steps`` holds the grid of each variable that may be kept on one."""
        lower, upper, loose = self.program.lower, self.program.upper, []

        def rank(column: int) -> tuple[float, bool]:
            width = upper[column] - lower[column]
            count = width / steps[column] if column in steps else np.inf if width else 0
            return count, not self.program.integer[column]

        for pair, product in self.column_of.items():
            factor, other = sorted(pair, key=rank)
            if rank(factor)[0] <= MOST_STEPS:
                self._expand(product, factor, other, steps.get(factor, 1.0))
            else:
                loose.append((product, factor, other))
        self.batch.flush()
        self.loose = np.array(loose, np.int64).reshape(-1, 3)
        self.envelop(self.program, self.loose)

    @staticmethod
    def envelop(program: LinearProgram, triples: Integers) -> None:
        """``(x - a)(y - b)`` has a known sign, for each bound a of x and b of y."""
        if not len(triples):
            return
        _, first, second = triples.T
        ends = np.array([program.lower, program.upper])
        a, b = ends[[0, 1, 0, 1]][:, first].ravel(), ends[[0, 1, 1, 0]][:, second].ravel()
        above, columns = np.repeat([1, 1, 0, 0], len(triples)) > 0, np.tile(triples, (4, 1))
        # Where a factor is fixed the product is exact, whatever the bounds of the other.
        x_fixed, y_fixed = (np.tile(ends[0, c] == ends[1, c], 4) for c in (first, second))
        a, b = np.where(y_fixed & ~x_fixed, 0, a), np.where(x_fixed, 0, b)
        kept = np.isfinite(a) & np.isfinite(b)
        a, b, above, columns = a[kept], b[kept], above[kept], columns[kept]
        values = np.column_stack([np.ones(len(a)), -b, -a]).ravel()
        shape = len(a), len(program.lower)
        matrix = table(np.repeat(np.arange(len(a)), 3), columns.ravel(), values, shape)
        program.add_rows(
            Rows(matrix, np.where(above, -a * b, -np.inf), np.where(above, np.inf, -a * b))
        )

    def errors(self, values: Floats) -> Floats:
        """How far each loose product is from the truth, as a share of its size."""
        claimed, true = values[self.loose[:, 0]], values[self.loose[:, 1:]].prod(axis=1)
        return np.abs(claimed - true) / np.maximum(np.abs(claimed) + np.abs(true), TINY)

    def _expand(self, product: int, factor: int, other: int, step: float) -> None:
        start, digits = self.program.lower[factor], self._digits(factor, step)
        if not start and [weight for _, weight in digits] == [1]:
            self._times_binary(product, digits[0][0], other)
            return
        terms = [(product, -1.0), (other, start)]
        for digit, weight in digits:
            terms.append((self.batch.variable(-np.inf, np.inf), weight))
            self._times_binary(terms[-1][0], digit, other)
        self.batch.add(terms, 0, 0)

    def _digits(self, factor: int, step: float) -> list[tuple[int, float]]:
        if factor not in self.digits:
            start = self.program.lower[factor]
            count = round((self.program.upper[factor] - start) / step)
            if (start, count, step) == (0, 1, 1):
                self.program.integer[factor], self.digits[factor] = True, [(factor, 1.0)]
            else:
                places = range(count.bit_length())
                self.digits[factor] = [
                    (self.batch.variable(0, 1, True), step * 2**k) for k in places
                ]
                self.batch.add([(factor, -1), *self.digits[factor]], -start, -start)
        return self.digits[factor]

    def _times_binary(self, product: int, digit: int, other: int) -> None:
        """Where ``other`` has no bound, a switch takes its place: no size is guessed."""
        batch, low, high = self.batch, self.program.lower[other], self.program.upper[other]
        self.program.lower[product], self.program.upper[product] = min(low, 0), max(high, 0)
        for sign, most in ((1, high), (-1, -low)):
            if most < np.inf:
                batch.add([(product, sign), (digit, -most)], -np.inf, 0)
                batch.add([(other, sign), (product, -sign), (digit, most)], -np.inf, most)
            else:
                off = batch.variable(0, 1, True)
                batch.add([(off, 1), (digit, 1)], 1, 1)
                batch.add([(product, sign)], -np.inf, 0, off)
                batch.add([(other, sign), (product, -sign)], -np.inf, 0, digit)
