"""Static fault trees, in which each event is one bit."""
