"""The problem as arrays, its timing rules and its goals."""
