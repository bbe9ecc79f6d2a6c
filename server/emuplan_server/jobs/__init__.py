"""Durable jobs: DBOS queues and recovers them, and tables of our own hold what callers see."""
