"""Results for people: the HTML report, its plots, the notebook view, and CSV."""
