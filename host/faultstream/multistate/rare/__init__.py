"""Tilts for systems."""
