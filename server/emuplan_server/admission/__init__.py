"""Which requests a server takes."""
