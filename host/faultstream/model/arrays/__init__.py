"""Expressions on NumPy arrays: for many times or many trials at once."""
