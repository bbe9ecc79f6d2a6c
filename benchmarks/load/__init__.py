"""A bounded load on two replicas, and the price of going through a server."""
