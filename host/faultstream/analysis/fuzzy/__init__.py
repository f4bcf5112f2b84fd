"""Fuzzy fault trees: the crisp scenarios that give each α-cut, and the experts' circuit."""
