"""Diagrams of the model, as data for the templates."""
