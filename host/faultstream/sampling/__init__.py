"""From a circuit and its parameters to counts, and from counts to estimates."""
