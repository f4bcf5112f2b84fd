"""Numerics of fuzzy numbers: ranges of expressions over boxes, and α-cuts from estimates."""
