"""Steps from one model to another."""
