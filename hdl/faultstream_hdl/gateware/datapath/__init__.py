"""What the components are written in: pipeline stages, parameters, and each node's logic."""
