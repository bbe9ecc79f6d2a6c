"""Reads a GTFS feed's trips as trains."""
