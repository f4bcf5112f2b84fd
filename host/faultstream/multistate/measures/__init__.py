"""What both methods make of availabilities: totals over a profile, importance and credit."""
