"""Reads the train diagrams of qETRC and pyETRC (.pyetgr)."""
