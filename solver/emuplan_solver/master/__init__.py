"""The master's linear relaxation: column generation, and the Lagrangian bounds that it gives."""
