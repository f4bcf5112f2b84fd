"""Importance sampling: how tilts are tuned, built into a circuit, and read."""
