"""The connection network: every way from one train to the next, as arcs over the master's rows."""
