"""Which method runs when, when to stop, and what is reported meanwhile."""
