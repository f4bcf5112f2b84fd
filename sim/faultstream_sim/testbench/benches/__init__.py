"""The cocotb test modules. Only the simulator imports them."""
