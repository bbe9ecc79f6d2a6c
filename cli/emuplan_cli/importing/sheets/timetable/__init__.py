"""Reads the trains of a sheet that has a row for each train, leg or stop."""
