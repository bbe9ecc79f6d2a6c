"""The gRPC server. Its public names are `settings` and `serving.serve`; programs should use the API."""
