"""Code for the random sources, under each of the three generators."""
