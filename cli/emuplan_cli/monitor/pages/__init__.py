"""What the monitor answers at each address."""
