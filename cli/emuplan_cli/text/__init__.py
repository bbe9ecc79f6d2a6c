"""Plans, progress and jobs as text for a terminal."""
