"""Hardware: the device driver, the simulated and virtual devices, export and build."""
