"""A large convex quadratic follower, whose optimality conditions are solved on sparse rows."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from stackelberg.common.arrays import Floats
from stackelberg.games.audit.linear import PolyhedralExamination
from stackelberg.games.model.frame import Frame
from stackelberg.games.model.game import IndexedPlayer
from stackelberg.games.model.precision import spans
from stackelberg.games.model.symbolic.forms import QuadraticForms
from stackelberg.games.replies.conditions import AffineConditions, Derivatives, ScaledConditions
from stackelberg.games.replies.moves import NEAR, Move
from stackelberg.reference.linear import SolverError

MET = 1e-9  # of the terms in each condition
FLAT = 1e-11  # an eigenvalue this small, beside a unit diagonal, counts as zero
STRICT = 1e-8  # with every eigenvalue above this, the optimum is unique


class QuadraticExamination(PolyhedralExamination):
    evidence, note = "certified", "convex in its own variables; its optimality conditions are met"

    def __init__(
        self, player: IndexedPlayer, frame: Frame, point: Floats, forms: QuadraticForms
    ) -> None:
        super().__init__(player, frame, point, forms)
        self.hessian = player.sign * forms.hessian(0)

    def solve(self) -> None:
        """`SolverError` means that nothing is known."""
        if not _is_definite(self.hessian, FLAT):
            raise SolverError("it is not convex")
        self.unique = bool(self.hessian.diagonal().all()) and _is_definite(self.hessian, -STRICT)
        low, high = (ends[self.player.columns] for ends in self.frame.limits)
        self.best = self._least(low, high)

    def gradient(self, reply: Floats) -> Floats:
        return self.cost + self.hessian @ reply[self.player.columns]

    def nearby(self) -> Floats | None:
        player, own = self.player, self.start[self.player.columns]
        radii = 0.9 * NEAR * spans(self.game, self.start)[player.columns]
        try:
            near = self._least(*np.clip([own - radii, own + radii], player.lower, player.upper))
        except SolverError:
            return None
        return None if Move(player, self.start, near).gains(exact=False) else near

    def _least(self, lower: Floats, upper: Floats) -> Floats:
        """The optimal reply between these bounds."""
        columns, kept = self.player.columns, self.kept
        matrix, sizes = self.matrix[kept], self.game.sizes[columns]
        residuals = self.constants[kept] - self.allowance[kept]
        at_zero = Derivatives(self.cost, residuals, matrix, matrix, self.hessian)
        equal = self.player.equality[kept]
        conditions = AffineConditions(self.point, columns, (lower, upper), equal, (), at_zero)
        heights = abs(matrix) @ sizes
        heights[heights == 0] = 1.0
        slopes = (np.abs(self.cost) + abs(self.hessian) @ sizes) * sizes
        unit = float(np.median(slopes[slopes > 0]))
        system = ScaledConditions(
            conditions, np.r_[sizes, unit / heights], np.r_[unit / sizes, heights]
        )
        end = system.solve(system.shares_at(self.start))
        assert system.affine is not None
        terms = 1 + abs(system.affine[0]) @ np.abs(end) + np.abs(system.affine[1])
        miss = np.clip(system.field(end), end - system.upper, end - system.lower)
        if not (np.abs(miss) <= MET * terms).all():
            raise SolverError("its optimality conditions could not be solved")
        return system.point_of(end)


def _is_definite(hessian: Any, shift: float) -> bool:
    """With a unit diagonal and ``shift`` added to it, by the signs of the pivots."""
    diagonal = hessian.diagonal()
    if (diagonal < 0).any() or abs(hessian).sum(axis=1)[diagonal == 0].any():
        return False
    kept = np.flatnonzero(diagonal)
    scale = sparse.diags_array(diagonal[kept] ** -0.5)
    matrix = scale @ hessian[kept][:, kept] @ scale + shift * sparse.eye_array(len(kept))
    try:
        factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return False
    return bool((factors.perm_r == factors.perm_c).all() and (factors.U.diagonal() > 0).all())
