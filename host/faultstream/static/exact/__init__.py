"""Static trees by decision diagrams."""
