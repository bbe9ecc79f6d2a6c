"""Problem in, plan out. The public names are those in `__all__`."""
