"""The frequencies of accident sequences, and their sums for initiators and end states."""
