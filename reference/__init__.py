"""Exact solvers on OR-Tools: arrays in, arrays out."""
