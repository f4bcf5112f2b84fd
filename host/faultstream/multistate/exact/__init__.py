"""Systems by generating functions."""
