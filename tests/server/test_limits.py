"""A problem or a search past one of the server's limits is refused or stopped, with the reason."""

import pytest

from benchmarks.load.servers import ServerProcess
from emuplan.v1 import plan_pb2
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_client import Client, InvalidRequestError, JobFailedError, ResourceExhaustedError
from emuplan_solver import check
from tests.server.problems import endless, shuttle

LIMITS = {"TRAINS": 1000, "DEPOTS": 20, "EMPTY_RUNS": 1, "ROUTE_DAYS": 3, "SOLVE_SECONDS": 1, "MESSAGE_MB": 1}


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
        (changed(shuttle(), depots=[{"id": str(k)} for k in range(20)]), "depots", "--max-depots"),
        (changed(shuttle(), empty_runs=[{}, {}]), "empty_runs", "--max-empty-runs"),
        (changed(shuttle(), rules={"max_hours": 72.5}), "rules.max_hours", "limit of 3 days"),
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
