"""What-if studies: inputs by scenarios by methods by seeds, and the built-in comparisons."""
