"""Ways to find good plans. None of them proves anything."""
