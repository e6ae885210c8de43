"""Optimistic bilevel problems whose followers are linear in their own variables."""

from stackelberg.reference.bilevel.problem import LinearBilevel, LinearFollower
from stackelberg.reference.bilevel.solving import solve_linear_bilevel
from stackelberg.reference.bilevel.state import ProofState

__all__ = ["LinearBilevel", "LinearFollower", "ProofState", "solve_linear_bilevel"]
