"""A database that is away, full or read-only shows, and holds up nothing that does not need it."""

import time

import psutil
import pytest

from benchmarks.load.servers import wait_until
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_client import Client, UnavailableError
from tests.server.harness import assert_checked, is_serving, job_in_mid_solve, metric
from tests.server.problems import shuttle

METRICS = ("--metrics-listen", "127.0.0.1:0")


def assert_shows_outage(server, client, cause):
    assert cause in server.wait_for_log("database lost")["error"]
    wait_until(lambda: not is_serving(server.address, "readiness"), "the outage to show")
    assert metric(server, "emuplan_database_up") == 0
    assert is_serving(server.address, "emuplan.v1.CirculationService")
    assert client.solve(shuttle(), timeout=60).units == 1


def assert_recovers(server, client):
    wait_until(lambda: is_serving(server.address, "readiness"), "the database's return")
    assert metric(server, "emuplan_database_up") == 1
    assert client.wait_for_job(client.submit_job(shuttle()).id).units == 1


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="needs Linux")
def test_a_full_disk_shows_even_while_a_few_bytes_still_fit(start, tmp_path):
    server = start("--database", f"sqlite:///{tmp_path}/jobs.db", *METRICS)
    with Client(server.address) as client:
        process, unlimited = psutil.Process(server.process.pid), psutil.RLIM_INFINITY
        room = (tmp_path / "jobs.db-wal").stat().st_size + 200_000
        process.rlimit(psutil.RLIMIT_FSIZE, (room, unlimited))
        with pytest.raises(UnavailableError, match="cannot be written"):
            client.submit_job(shuttle(room // 80))
        assert_shows_outage(server, client, "disk")
        assert metric(server, "emuplan_database_errors_total") > 0
        process.rlimit(psutil.RLIMIT_FSIZE, (unlimited, unlimited))
        assert_recovers(server, client)


def test_a_read_only_database_shows_before_anyone_submits(start, database):
    server = start("--database", database.get_uri("replica"), *METRICS)
    with Client(server.address) as client:
        database.psql(
            "ALTER DATABASE replica SET default_transaction_read_only = on;"
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = 'replica';"
        )
        server.wait_for_log("database lost")
        with pytest.raises(UnavailableError):
            client.submit_job(shuttle())
        assert list(client.list_jobs()) == []
        wait_until(lambda: any("read-only" in e["error"] for e in server.log("database lost")), "the cause")
        assert_shows_outage(server, client, "")
        database.psql("ALTER DATABASE replica RESET default_transaction_read_only")
        assert_recovers(server, client)


def test_a_job_that_ends_in_an_outage_frees_its_turn_and_the_queue_does_not_back_off(start, database):
    server = start("--database", database.get_uri("away"), "--max-solves", 1, *METRICS)
    with Client(server.address) as client:
        job = job_in_mid_solve(client, SolveOptions(time_limit_seconds=5, threads=1))
        queued = client.submit_job(shuttle())
        database.stop()
        try:
            assert_shows_outage(server, client, "")
            time.sleep(2)  # for DBOS to fail again, if it were to try
        finally:
            database.start()
        assert_checked(client.wait_for_job(job.id))
        assert client.wait_for_job(queued.id).units == 1
        assert_recovers(server, client)
    assert not [entry for entry in server.log(logger="dbos") if "(attempt 3)" in entry["event"]]
