"""Takes a multi-state system to its methods."""
