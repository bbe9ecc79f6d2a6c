"""The monitor: web pages for jobs, made from what the gRPC API tells the visitor's own token."""
