"""Finding the routes of least reduced cost."""
