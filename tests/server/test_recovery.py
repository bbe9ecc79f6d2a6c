"""Jobs outlive their solver, their server and their database, and end once with a checked plan."""

import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks.load.servers import free_address, wait_until
from emuplan.v1 import jobs_pb2, plan_pb2
from emuplan.v1.problem_pb2 import Problem
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_client import Client, JobFailedError, UnavailableError
from emuplan_solver import check
from tests.server.harness import (
    assert_checked,
    counts,
    is_serving,
    job_in_mid_solve,
    metric,
    paused,
    solver_of,
    wait_for_exit,
    wait_for_saved_plan,
)
from tests.server.problems import ONE_THREAD, endless, shuttle


@pytest.fixture
def watching():
    """Reads a job's events in the background, through a client of its own."""
    clients, threads = [], ThreadPoolExecutor()

    def watch(address, job_id):
        clients.append(client := Client(address))
        events = client.watch_job(job_id)
        first = next(events)
        return threads.submit(lambda: [first, *events])

    yield watch
    for client in clients:
        client.close()
    threads.shutdown()


def wait_for_attempt(client, job_id, number):
    return next(event.started for event in client.watch_job(job_id) if event.started.number == number)


def assert_ended_once(client, watch, before, attempts):
    """The watcher saw each event once, and the job lost nothing of the plan that it had before."""
    events = watch.result(timeout=90)
    assert events == list(client.watch_job(before.id))
    assert [event.number for event in events] == list(range(1, len(events) + 1))
    assert [event.number for event in events if event.HasField("ended")] == [len(events)]
    starts = [event.started for event in events if event.HasField("started")]
    assert [start.number for start in starts] == list(range(1, attempts + 1))
    for start in starts[1:]:
        saved = start.resumed_from
        assert start.HasField("resumed_from")
        assert (saved.uncovered_trains, saved.units, saved.maintenance_tasks) <= counts(before.plan)
    job = events[-1].ended
    assert counts(job.plan) <= counts(before.plan)
    assert_checked(job.plan)
    return job


def replicas_with_a_job(start, url):
    """The replica that runs a job, the other one, and the job."""
    replicas = [start("--database", url, "--metrics-listen", "127.0.0.1:0") for _ in range(2)]
    with Client(replicas[0].address) as client:
        job = job_in_mid_solve(client)
    replicas.sort(key=lambda replica: not replica.log("job started"))
    assert replicas[1].address
    return *replicas, job


def test_a_job_survives_its_solver_until_it_has_crashed_too_often(start, watching):
    server = start("--max-attempts", 2)
    with Client(server.address) as client:
        job = job_in_mid_solve(client)
        watch = watching(server.address, job.id)
        solver_of(server, 1).kill()
        solver_of(server, 2).kill()
        with pytest.raises(JobFailedError, match="crash 2 of 2.*signal 9") as failure:
            client.wait_for_job(job.id)
        assert failure.value.reason == "SOLVER_CRASHED"
        assert assert_ended_once(client, watch, job, attempts=2).state == jobs_pb2.JOB_STATE_FAILED
        assert client.wait_for_job(client.submit_job(shuttle()).id).units == 1


def test_a_job_survives_its_solver_and_then_its_server_with_no_set_up(start, watching):
    flags = ("--listen", free_address(), "--max-solves", 1)
    server = start(*flags)
    with Client(server.address) as client:
        job = job_in_mid_solve(client, SolveOptions(time_limit_seconds=10, threads=1))
        watch = watching(server.address, job.id)
        solver_of(server, 1).kill()
        solver = solver_of(server, 2)
        queued = client.submit_job(shuttle())
        server.kill()
        assert wait_for_exit(solver)
        start(*flags)
        ended = assert_ended_once(client, watch, job, attempts=3)
        assert (ended.state, ended.plan.stop_reason) == (
            jobs_pb2.JOB_STATE_SUCCEEDED,
            plan_pb2.STOP_REASON_TIME_LIMIT,
        )
        assert client.wait_for_job(queued.id).units == 1


def test_a_job_that_keeps_losing_its_server_fails(start, tmp_path):
    flags = ("--database", f"sqlite:///{tmp_path}/new folder/jobs.db", "--max-attempts", 1)
    with start(*flags) as server, Client(server.address) as client:
        job = job_in_mid_solve(client)
    with Client(start(*flags).address) as client, pytest.raises(JobFailedError) as failure:
        client.wait_for_job(job.id)
    assert failure.value.reason == "WORKER_LOST"
    assert_checked(failure.value.job.plan)


def test_a_live_replica_takes_over_from_a_killed_one(start, watching, database):
    doomed, survivor, job = replicas_with_a_job(start, database.get_uri("killed"))
    watch = watching(survivor.address, job.id)
    doomed.kill()
    with Client(survivor.address) as client:
        wait_for_attempt(client, job.id, 2)
        solver_of(survivor)
        client.cancel_job(job.id)
        assert_ended_once(client, watch, job, attempts=2)
    assert metric(survivor, "emuplan_job_recoveries_total", cause="worker_lost") == 1


def test_a_restart_of_the_database_costs_no_job_and_no_solve(start, watching, database):
    worker, other, job = replicas_with_a_job(start, database.get_uri("restarted"))
    watch = watching(other.address, job.id)
    with Client(other.address) as client:
        database.stop()
        try:
            wait_until(lambda: not is_serving(other.address, "readiness"), "the outage to show")
            assert is_serving(other.address, "liveness")
            assert client.solve(shuttle()).units == 1
            with pytest.raises(UnavailableError) as failure:
                client.submit_job(shuttle())
            assert failure.value.reason == "DATABASE_UNAVAILABLE"
        finally:
            database.start()
        with paused(solver_of(worker)):
            wait_until(lambda: is_serving(other.address, "readiness"), "the database's return")
            assert client.wait_for_job(client.submit_job(shuttle()).id).units == 1
            last_progress = client.get_job(job.id).progress.elapsed_seconds
            # Long enough for a wrong takeover to happen.
            wait_until(
                lambda: client.get_job(job.id).progress.elapsed_seconds > last_progress + 3, "progress"
            )
        client.cancel_job(job.id)
        assert_ended_once(client, watch, job, attempts=1)
    assert worker.wait_for_log("job ended", job_id=job.id)


def test_a_frozen_worker_that_was_given_up_changes_nothing_when_it_wakes(start, watching, database):
    frozen, survivor, job = replicas_with_a_job(start, database.get_uri("frozen"))
    watch, stale_solver = watching(survivor.address, job.id), solver_of(frozen)
    frozen.process.send_signal(signal.SIGSTOP)
    # PostgreSQL would close its idle sessions by itself, but only after 20 s.
    database.psql("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = 'frozen'")
    with Client(survivor.address) as client:
        solver_of(survivor)
        frozen.process.send_signal(signal.SIGCONT)
        assert wait_for_exit(stale_solver)
        client.cancel_job(job.id)
        assert_ended_once(client, watch, job, attempts=2)
    assert not frozen.log("job ended")
    frozen.process.terminate()
    assert frozen.process.wait(60) == 0


def test_a_job_with_formations_goes_on_from_its_plan_after_a_crash(start):
    problem = Problem(unit_types=[{"id": "T", "seats": {"all": 100}, "cost": 3}], rules={"max_units": 2})
    problem.MergeFrom(endless())
    for k, train in enumerate(problem.timetable.trains):
        train.demand["all"] = 250 if k < 2 else 50
    server = start()
    with Client(server.address) as client:
        before = wait_for_saved_plan(client, client.submit_job(problem, ONE_THREAD).id)
        solver_of(server).kill()
        assert wait_for_attempt(client, before.id, 2).resumed_from.missing_seats >= 100
        client.cancel_job(before.id)
        plan = client.wait_for_job(before.id)
        job = client.get_job(before.id)
    assert (job.state, check(problem, plan)) == (jobs_pb2.JOB_STATE_CANCELLED, [])
    assert (job.best.missing_seats, job.best.fleet_cost) == (plan.missing_seats, 3 * plan.units)
