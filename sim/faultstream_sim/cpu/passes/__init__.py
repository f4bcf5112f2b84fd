"""From a netlist to a schedule of small steps, before any code is written."""
