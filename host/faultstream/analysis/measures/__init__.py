"""Measures that are sums over many crisp cases: averages over time, frequencies and trials."""
