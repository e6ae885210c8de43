"""Ant colonies for the leader, with an evolved or an exact follower (Angelo 2014, chapter 7)."""

from stackelberg.planning.colonies.options import AntColony

__all__ = ["AntColony"]
