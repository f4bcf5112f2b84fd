"""The least of many sums, such as a network's cuts, by taking in one term at a time."""
