"""A problem or a search past one of the server's limits is refused or stopped, with the reason."""

import pytest

from benchmarks.load import shapes
from benchmarks.load.servers import ServerProcess
from emuplan.v1 import plan_pb2
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_client import (
    Client,
    DeadlineExceededError,
    InvalidRequestError,
    JobFailedError,
    ResourceExhaustedError,
)
from emuplan_solver import check
from tests.server.harness import latest_solver, wait_for_exit
from tests.server.problems import endless, shuttle

LIMITS = {"TRAINS": 1000, "DEPOTS": 20, "EMPTY_RUNS": 1, "ROUTE_DAYS": 3, "SOLVE_SECONDS": 1, "MESSAGE_MB": 1}
LIMITS |= {"ENTRIES": 5000}
LONG_TRAINS = {"rules": {"max_units": 12}, "unit_types": [{"id": name, "family": "F"} for name in "XYZ"]}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    environment = {f"EMUPLAN_MAX_{name}": str(limit) for name, limit in LIMITS.items()}
    with ServerProcess(tmp_path_factory.mktemp("limits"), environment=environment) as process:
        yield process


def changed(problem, **fields):
    problem.MergeFrom(type(problem)(**fields))
    return problem


@pytest.mark.parametrize(
    ("problem", "field", "words"),
    [
        (shuttle(501), "timetable.trains", "1002 trains are above this server's limit of 1000"),
        (changed(shuttle(100), rules={"period_days": 7}), "timetable.trains", "1400 train runs"),
        (changed(shuttle(20), horizon={"days": 28}), "timetable.trains", "1120 train runs"),
        (changed(shuttle(), units=[{}] * 1001), "units", "1001 units"),
        (changed(shuttle(), depots=[{"id": str(k)} for k in range(20)]), "depots", "--max-depots"),
        (changed(shuttle(), empty_runs=[{}, {}]), "empty_runs", "--max-empty-runs"),
        (changed(shuttle(), rules={"max_hours": 72.5}), "rules.max_hours", "limit of 3 days"),
        (changed(shuttle(), unit_types=[{"id": "X", "max_hours": 73}]), "unit_types[0].max_hours", "3 days"),
        (changed(shuttle(200), unit_types=[{"id": t} for t in "XYZ"]), "timetable.trains", "1200 pairs"),
        (changed(shuttle(), stations=[{}] * 5000), "stations", "--max-entries"),
        (changed(shuttle(), through_connections=[{}] * 5000), "through_connections", "--max-entries"),
    ],
)
def test_too_large_a_problem_is_refused_by_every_call(client, problem, field, words):
    (fault,) = client.validate_problem(problem)
    assert fault.field == f"problem.{field}"
    for call in (client.solve, client.submit_job):
        with pytest.raises(InvalidRequestError, match=words):
            call(problem)


def test_a_problem_at_the_limits_is_taken(client):
    assert client.validate_problem(changed(shuttle(500), rules={"max_hours": 72})) == []


def test_the_rules_hours_do_not_count_where_every_type_has_its_own(client):
    problem = changed(shuttle(), rules={"max_hours": 2000}, unit_types=[{"id": "X", "max_hours": 72}])
    assert client.validate_problem(problem) == []


def test_without_maintenance_there_is_no_limit_on_hours(client):
    rules = {"max_hours": 2000, "maintenance_mode": "MAINTENANCE_MODE_NONE"}
    assert client.validate_problem(changed(shuttle(), rules=rules)) == []


def test_a_plans_lists_count_too(client):
    with pytest.raises(InvalidRequestError, match="plan.rotations: .*--max-entries"):
        client.check_plan(shuttle(), plan_pb2.Plan(rotations=[{}] * 5000))


def test_a_problem_that_cannot_fit_the_memory_is_refused_by_its_largest_part(start):
    with Client(start("--max-memory-mb", 20).address) as client:
        for field, problem in (
            ("depots", shapes.with_depots(shapes.network(1000, 10), 50, 10)),
            ("empty_runs", shapes.with_empty_runs(shapes.network(2000, 80), 6000, 80)),
            ("forbidden_connections", with_bans(shapes.network(1000, 10))),
            ("timetable.trains", changed(shapes.network(1000, 10), **LONG_TRAINS)),
        ):
            with pytest.raises(InvalidRequestError, match=f"problem.{field}: .*limit of 20 MB"):
                client.submit_job(problem)
        assert client.validate_problem(shapes.with_depots(shapes.network(1000, 10), 5, 10)) == []


def with_bans(problem):
    for k in range(0, len(problem.timetable.trains), 2):
        problem.forbidden_connections.add(from_train=f"T{k}", to_train=f"T{k + 1}")
    return problem


def test_a_job_that_runs_out_of_time_before_its_first_plan_says_so(client):
    job = client.submit_job(endless(), SolveOptions(time_limit_seconds=1e-6, threads=1))
    with pytest.raises(JobFailedError, match="before it had a plan") as failure:
        client.wait_for_job(job.id)
    assert failure.value.reason == "TIME_LIMIT"
    assert not failure.value.job.HasField("plan")


def test_a_solver_that_overruns_its_time_limit_is_ended(client, server):
    client.solve(shuttle())
    solver = latest_solver(server)  # it is idle, and lent next
    solver.suspend()
    with pytest.raises(DeadlineExceededError) as failure:
        client.solve(shuttle(), SolveOptions(time_limit_seconds=0.1), timeout=60)
    assert failure.value.reason == "TIME_LIMIT"
    assert wait_for_exit(solver)


def test_too_large_a_message_is_refused(client):
    with pytest.raises(ResourceExhaustedError, match="larger than max"):
        client.validate_problem(shuttle(20_000))


@pytest.mark.parametrize("asked", [None, 3600])
def test_a_search_stops_at_the_servers_time_limit_with_its_plan(client, asked):
    plan = client.solve(endless(), SolveOptions(time_limit_seconds=asked), timeout=120)
    assert plan.stop_reason == plan_pb2.STOP_REASON_TIME_LIMIT
    assert check(endless(), plan) == []


def test_a_search_past_the_memory_limit_is_ended(start):
    server = start("--max-memory-mb", 5)
    with Client(server.address) as client:
        stream = client.solve_stream(endless())
        with pytest.raises(ResourceExhaustedError, match="memory limit of 5 MB"):
            list(stream)
        with pytest.raises(JobFailedError) as failure:
            client.wait_for_job(client.submit_job(endless()).id)
    assert (failure.value.reason, failure.value.job.attempts) == ("MEMORY_LIMIT", 1)
