"""Prepares a model, chooses a method for each question, and sweeps that method over the inputs."""
