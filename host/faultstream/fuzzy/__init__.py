"""Fuzzy inputs: ranges over α-cuts, the crisp scenarios that give them, and experts' circuits."""
