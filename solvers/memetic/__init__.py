"""A search for one constrained minimum that needs no tuning.

`search.search` repeats independent cycles of local solves, adaptive differential evolution and
basin hopping, until they agree on the best value.
"""
