"""Exact solvers on OR-Tools: arrays in, arrays out. They share no code with what they judge."""

from stackelberg.reference.transport import TransportAnswer, solve_transport

__all__ = ["TransportAnswer", "solve_transport"]
