"""Starting and stopping."""

import sqlite3
from contextlib import closing

import pytest

from benchmarks.load.servers import wait_until
from emuplan.v1 import jobs_pb2, plan_pb2
from emuplan.v1.solve_pb2 import STAGE_COMPILING, STAGE_UNSPECIFIED
from emuplan_client import Client, NotFoundError, UnavailableError
from emuplan_server.errors import StartError
from emuplan_server.jobs import location
from emuplan_server.jobs.database import Database
from tests.server.harness import assert_checked, counts, is_serving, job_in_mid_solve, solver_of
from tests.server.problems import ONE_THREAD, endless, shuttle


def test_sigterm_gives_solves_their_plan_and_hands_jobs_on_without_counting_a_crash(start, tmp_path):
    flags = ("--database", f"sqlite:///{tmp_path}/jobs.sqlite", "--max-attempts", 1)
    leaving = start(*flags, "--shutdown-seconds", 6)
    with Client(leaving.address) as client:
        job = job_in_mid_solve(client)
        # A solver that does not answer draws the shutdown out, and leaves only the saved plan.
        solver_of(leaving, job_id=job.id).suspend()
        running = client.solve_stream(endless(), ONE_THREAD)
        next(progress for progress in running if progress.best.units)
        waiting = client.solve_stream(shuttle())
        assert next(waiting).stage == STAGE_UNSPECIFIED
        staying = start(*flags)
        leaving.process.terminate()
        with pytest.raises(UnavailableError, match="shutting down"):
            list(waiting)
        assert not is_serving(leaving.address, "readiness")
        assert is_serving(leaving.address, "liveness")
        with pytest.raises(UnavailableError, match="shutting down"):
            client.solve(shuttle())
        *_, plan = running
    assert plan.stop_reason == plan_pb2.STOP_REASON_SHUTDOWN
    assert_checked(plan)
    assert leaving.process.wait(60) == 0
    assert not leaving.log(level="error")

    assert staying.wait_for_log("job started")["after"] == "handover"
    with Client(staying.address) as client:
        client.cancel_job(job.id)
        assert counts(client.wait_for_job(job.id)) <= counts(job.plan)
        assert client.get_job(job.id).state == jobs_pb2.JOB_STATE_CANCELLED


def test_an_expired_job_leaves_no_row_behind_and_no_job_holds_a_pickle(start, tmp_path):
    server = start("--retention-hours", 2 / 3600)
    with (
        Client(server.address) as client,
        closing(sqlite3.connect(tmp_path / "emuplan/jobs-0.sqlite")) as stored,
    ):
        job = client.submit_job(shuttle())
        client.wait_for_job(job.id)
        assert stored.execute("SELECT serialization FROM workflow_status").fetchall() == [("portable_json",)]
        dump = "\n".join(stored.iterdump())
        assert job.id in dump
        assert "pickle" not in dump
        server.wait_for_log("jobs expired")
        wait_until(lambda: job.id not in "\n".join(stored.iterdump()), "the rows to go")
        with pytest.raises(NotFoundError):
            client.get_job(job.id)


def test_a_caller_is_told_while_the_kernels_compile(start, tmp_path):
    server = start(environment={"NUMBA_CACHE_DIR": str(tmp_path / "empty cache")})
    with Client(server.address) as client:
        progress = next(progress for progress in client.solve_stream(shuttle()) if progress.stage)
    assert progress.stage == STAGE_COMPILING and progress.elapsed_seconds > 0
    assert progress.compilation.ready_kernels < progress.compilation.kernels


def test_a_port_in_use_is_a_clear_error(start, server):
    second = start("--listen", server.address)
    assert second.process.wait(60) == 1
    assert f"cannot listen on {server.address}: Address already in use" in second.log_path.read_text()


def test_an_unreachable_database_is_named_without_its_password(monkeypatch, dead_address):
    monkeypatch.setattr("emuplan_server.jobs.database._PATIENCE_AT_START_SECONDS", 0)
    with pytest.raises(StartError, match=f"postgresql://{dead_address}/jobs.*refused") as failure:
        Database(location.parse_url(f"postgresql://me:hunter2@{dead_address}/jobs")).prepare()
    assert "hunter2" not in str(failure.value)


def test_a_file_that_is_no_database_is_refused_and_left_alone(tmp_path):
    path = tmp_path / "notes.txt"
    path.write_text("not a database\n" * 100)
    with pytest.raises(StartError, match="not a database"):
        Database(location.parse_url(f"sqlite:///{path}")).prepare()
    assert path.read_text() == "not a database\n" * 100


def test_a_database_in_a_later_format_is_refused(tmp_path):
    database = Database(location.parse_url(f"sqlite:///{tmp_path}/jobs.sqlite"))
    database.prepare()
    with database.engine.begin() as connection:
        connection.exec_driver_sql("UPDATE emuplan_format SET version = version + 1")
    with pytest.raises(StartError, match="in format 3"):
        database.prepare()
    database.close()


def test_each_port_has_a_default_database_even_without_a_home(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    assert location.default_url(50051).database == str(tmp_path / "emuplan/jobs-50051.sqlite")
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "file"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert location.default_url(50052).database.startswith(str(tmp_path / "emuplan-"))
