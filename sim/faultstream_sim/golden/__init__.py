"""The golden model: the definition of a netlist's counts, in plain NumPy."""

from faultstream_sim.golden.engine import GoldenEngine

__all__ = ["GoldenEngine"]
