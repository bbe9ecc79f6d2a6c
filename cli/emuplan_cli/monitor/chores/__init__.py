"""Imports and reports, each in a process of its own, which may run out of time or memory alone."""
