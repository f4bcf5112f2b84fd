"""Amaranth components: the core that runs a netlist, and the parts that it is made of.

A port that carries a word for each lane has them side by side, lane 0 in the lowest bits. A
`latency` is in clocks. Only control registers obey the reset: data is flushed by what follows it.
"""
