"""Advice on the timetable: the smallest retimings that save a unit or cover a train."""
