"""Tilts for failure times."""
