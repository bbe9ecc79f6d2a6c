"""Runs searches in child processes, a bounded number at a time."""
