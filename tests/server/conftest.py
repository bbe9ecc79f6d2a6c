from tests.server.harness import any_database, client, database, dead_address, server, start  # noqa: F401
