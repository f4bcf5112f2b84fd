"""What the checkpoints and bitstreams of release 0.1.0 need, apart from the main path."""
