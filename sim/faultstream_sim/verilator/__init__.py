"""Runs generated Verilog in Verilator, behind bytes or behind a pseudo-terminal."""
