"""The ends of a fuzzy system's α-cuts, as crisp terms and probabilities."""
