"""Runs a netlist without a board: the golden model, the CPU compiler and Verilator."""
