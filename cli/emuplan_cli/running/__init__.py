"""What the commands share to start a search, here or on a server, and to hand over its plan."""
