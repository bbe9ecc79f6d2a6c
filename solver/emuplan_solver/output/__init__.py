"""From the search's circulation back to a plan message."""
