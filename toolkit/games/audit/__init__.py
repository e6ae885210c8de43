"""The audit of anyone's answer to a problem."""

FEWEST_CALLS = 1000  # that a cap may leave an audit, of each player's functions
