"""Reading and writing files safely, and problems and plans as JSON."""
