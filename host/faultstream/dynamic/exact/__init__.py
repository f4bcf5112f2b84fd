"""Failure times by Markov chains."""
