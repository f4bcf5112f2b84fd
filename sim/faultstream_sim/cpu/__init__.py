"""The `cpu` back end: a netlist compiled to vector machine code with llvmlite."""

from faultstream_sim.cpu.engine import CpuEngine
from faultstream_sim.cpu.program import compile_count
from faultstream_sim.cpu.targets import instruction_set

__all__ = ["CpuEngine", "compile_count", "instruction_set"]
