"""Production and distribution planning."""
