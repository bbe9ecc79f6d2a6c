"""Stage 1, and the other bounds that need no routes."""
