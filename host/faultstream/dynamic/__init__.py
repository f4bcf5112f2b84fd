"""Failure times: dynamic fault trees, and the mean time to failure of any tree."""
