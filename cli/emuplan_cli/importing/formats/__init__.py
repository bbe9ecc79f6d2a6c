"""Tells the formats of input apart, and which flags each of them takes."""
