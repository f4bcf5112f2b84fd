"""Tilts for static trees."""
