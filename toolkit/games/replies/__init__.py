"""How followers answer one choice of the leader: best replies, ties and equilibria."""
