"""The audit of anyone's answer to a problem."""

from stackelberg.games.audit.verdict import validate_answer

__all__ = ["validate_answer"]
