"""Multi-state systems: their checks, their exact solution and their circuits."""
