"""Simulated annealing, which sees a plan as one successor for each run."""
