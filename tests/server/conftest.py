from tests.server.harness import client, dead_address, server, start  # noqa: F401
