"""The two ways in which a core draws its samples, and what deals and feeds their sources."""
