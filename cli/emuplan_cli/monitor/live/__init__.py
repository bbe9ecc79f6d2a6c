"""Follows a job, and turns what it reports into figures and charts."""
