"""Exact solvers on OR-Tools: arrays in, arrays out. They share no code with what they judge."""

from stackelberg.reference.linear import Rows, solve_linear_follower
from stackelberg.reference.transport import (
    LaneCurve,
    TransportAnswer,
    solve_tiered_transport,
    solve_transport,
)

__all__ = [
    "LaneCurve",
    "Rows",
    "TransportAnswer",
    "solve_linear_follower",
    "solve_tiered_transport",
    "solve_transport",
]
