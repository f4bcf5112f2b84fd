"""Analyses of fault trees. Dynamic gates and mean times are left to `faultstream.dynamic`."""
