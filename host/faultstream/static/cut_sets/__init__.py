"""Minimal cut sets: counted in zero-suppressed diagrams, or found by sampling."""
