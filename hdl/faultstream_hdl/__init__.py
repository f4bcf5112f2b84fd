"""The netlist, the link protocol and the gateware. Only the gateware imports Amaranth."""
