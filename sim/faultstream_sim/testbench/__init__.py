"""Checks the generated Verilog against the golden model, with cocotb under Verilator."""

from faultstream_sim.testbench.runner import Verdict
from faultstream_sim.testbench.verify import verify_core

__all__ = ["Verdict", "verify_core"]
