"""A profile: the period is one more random input, and each column is a table over it."""
