"""Reads timetables, depots and rules from CSV files and workbooks."""
