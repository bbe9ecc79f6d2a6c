"""The search for routes with a negative reduced cost, by label setting."""
