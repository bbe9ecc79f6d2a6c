"""Solves one timetable in several ways, and sets the plans side by side."""
