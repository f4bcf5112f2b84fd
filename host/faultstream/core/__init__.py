"""Errors, options, budgets and safe file writes: what every layer needs."""
