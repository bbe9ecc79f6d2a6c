"""Reads planners' own files (spreadsheets, GTFS feeds, JSON) as a problem."""
