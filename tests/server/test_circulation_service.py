"""Solve, ValidateProblem and CheckPlan, as a client in any language sees them."""

import math
import threading

import grpc
import pytest
from google.protobuf import json_format
from google.rpc import error_details_pb2, status_pb2
from grpc_reflection.v1alpha import reflection_pb2
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

from benchmarks.load.servers import wait_until
from emuplan.v1 import plan_pb2
from emuplan.v1.problem_pb2 import Problem
from emuplan.v1.service_pb2 import CheckPlanRequest, SolveRequest, ValidateProblemRequest
from emuplan.v1.service_pb2_grpc import CirculationServiceStub
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_client import DeadlineExceededError, InvalidRequestError, ServerError
from emuplan_solver import check
from tests.server.harness import is_serving, latest_solver, metric, paused, searching, wait_for_exit
from tests.server.problems import ONE_THREAD, endless, shuttle


@pytest.fixture
def channel(server):
    with grpc.insecure_channel(server.address) as channel:
        yield channel


def refusal(channel, request):
    """The code and the details of a Solve that fails."""
    with pytest.raises(grpc.RpcError) as failure:
        list(CirculationServiceStub(channel).Solve(request))
    status = status_pb2.Status.FromString(dict(failure.value.trailing_metadata())["grpc-status-details-bin"])
    cause, bad = error_details_pb2.ErrorInfo(), error_details_pb2.BadRequest()
    assert any(detail.Unpack(cause) for detail in status.details)
    assert any(detail.Unpack(bad) for detail in status.details)
    assert status.code == failure.value.code().value[0]
    return failure.value.code(), cause, bad.field_violations


def test_a_stream_holds_only_progress_and_then_the_plan(channel):
    request = SolveRequest(problem=endless(), options={"time_limit_seconds": 2})
    *earlier, last = CirculationServiceStub(channel).Solve(request)
    assert {message.WhichOneof("event") for message in earlier} == {"progress"}
    times = [message.progress.elapsed_seconds for message in earlier]
    assert times == sorted(times)
    assert sum(message.progress.columns_added for message in earlier) == earlier[-1].progress.columns_total
    assert last.plan.stop_reason == plan_pb2.STOP_REASON_TIME_LIMIT
    assert check(endless(), last.plan) == []


def test_the_corridor_gets_its_fewest_units(client, shared):
    """The solver's own tests prove it in each mode."""
    text = (shared / "problems/beijing-shanghai-collaborative.json").read_bytes()
    problem = json_format.Parse(text, Problem())
    enough = threading.Event()

    def stop_at_the_fewest_units(plan):
        if not plan.uncovered_trains and plan.units == plan.bounds.units:
            enough.set()

    options = SolveOptions(time_limit_seconds=120)
    plan = client.solve(problem, options, on_plan=stop_at_the_fewest_units, cancel=enough)
    assert (len(plan.uncovered_trains), plan.units) == (0, 154)
    assert client.check_plan(problem, plan) == []


def test_options_and_the_previous_plan_reach_the_solver(client):
    first = client.solve(shuttle(2))
    assert (first.units, first.status) == (2, plan_pb2.PLAN_STATUS_OPTIMAL)
    assert not first.HasField("changes")
    second = client.solve(shuttle(2), SolveOptions(extra_units=3), previous_plan=first)
    assert second.unit_limit == 5
    assert second.changes.kept_connections == 4


def test_bad_input_names_every_faulty_field(channel):
    problem = shuttle(2)
    trains = problem.timetable.trains
    trains[1].id, trains[2].departure, trains[3].distance_km = "out0", "8h", math.nan
    code, cause, violations = refusal(channel, SolveRequest(problem=problem, options={"gap_limit": -1}))
    assert (code, cause.reason, cause.domain) == (
        grpc.StatusCode.INVALID_ARGUMENT,
        "INVALID_REQUEST",
        "emuplan",
    )
    assert all(violation.description for violation in violations)
    assert {violation.field for violation in violations} == {
        "problem.timetable.trains[1].id",
        "problem.timetable.trains[2].departure",
        "problem.timetable.trains[3].distance_km",
        "options.gap_limit",
    }


def test_a_thousand_faults_still_reach_a_client_with_default_limits(channel, client):
    problem = shuttle(500)
    for train in problem.timetable.trains:
        train.departure = "八点" * 40
    code, cause, violations = refusal(channel, SolveRequest(problem=problem))
    assert (code, cause.metadata["faults"]) == (grpc.StatusCode.INVALID_ARGUMENT, "1000")
    assert 100 < len(violations) < 1000
    assert (
        len(CirculationServiceStub(channel).ValidateProblem(ValidateProblemRequest(problem=problem)).faults)
        == 1000
    )
    with pytest.raises(InvalidRequestError) as failure:
        client.solve(problem)
    assert len(failure.value.faults) == 1000


def test_faults_and_breaches_are_listed_up_to_a_cap(channel, client):
    stub, problem = CirculationServiceStub(channel), shuttle()
    verdict = stub.CheckPlan(CheckPlanRequest(problem=problem, plan={"rotations": [{}] * 3000}))
    assert (len(verdict.breaches), verdict.more_breaches) == (1000, True)
    for count, more in ((1000, False), (3000, True)):
        problem.stations.extend(Problem(stations=[{}] * (count - len(problem.stations))).stations)
        verdict = stub.ValidateProblem(ValidateProblemRequest(problem=problem))
        assert (len(verdict.faults), verdict.more_faults) == (1000, more)
    with pytest.raises(InvalidRequestError, match="over 1000 faults") as failure:
        client.solve(problem)
    assert len(failure.value.faults) == 1000


def test_routes_may_last_90_days(client):
    problem = shuttle()
    problem.rules.max_hours = 90 * 24
    assert client.validate_problem(problem) == []


def test_bytes_that_are_no_request_are_bad_input(channel):
    with pytest.raises(grpc.RpcError) as failure:
        list(channel.unary_stream("/emuplan.v1.CirculationService/Solve")(b"\xff\xff\xff"))
    assert failure.value.code() == grpc.StatusCode.INVALID_ARGUMENT


def test_validation_lists_faults_without_failing(client):
    assert client.validate_problem(shuttle()) == []
    assert [fault.field for fault in client.validate_problem(Problem())] == ["problem.timetable.trains"]


def test_a_request_may_be_larger_than_the_default_of_grpc(client):
    problem = shuttle(1000)
    problem.MergeFromString(b"\xfa\x7f\x80\x80\x80\x04" + bytes(8 << 20))  # an unknown field of 8 MB
    assert client.validate_problem(problem) == []


def test_the_checker_passes_a_plan_and_names_a_breach(client):
    plan = client.solve(shuttle())
    assert client.check_plan(shuttle(), plan) == []
    assert plan_pb2.BREACH_KIND_COVERAGE in {breach.kind for breach in client.check_plan(shuttle(2), plan)}
    with pytest.raises(InvalidRequestError):
        client.check_plan(Problem(), plan)


def test_the_child_ends_when_the_caller_cancels(client, server):
    stream = searching(client)
    solver = latest_solver(server)
    stream.close()
    assert wait_for_exit(solver)


def test_the_child_ends_when_the_deadline_passes(client, server):
    client.solve(shuttle())
    with pytest.raises(DeadlineExceededError):
        client.solve(endless(), ONE_THREAD, timeout=1.5)
    entry = server.log("search started")[-1]
    assert entry["trains"] == len(endless().timetable.trains)
    wait_until(
        lambda: entry["solver_pid"] not in {child.pid for child in server.children()}, "the child's end"
    )


def test_a_crash_fails_that_call_alone(client, server):
    doomed = searching(client)
    solver = latest_solver(server)
    with paused(solver):
        spared = searching(client)
        assert is_serving(server.address, "readiness"), "health answers while every turn is taken"
    solver.kill()
    with pytest.raises(ServerError, match="signal 9") as failure:
        list(doomed)
    assert failure.value.reason == "SOLVER_CRASHED"
    assert server.log("search ended", request_id=failure.value.request_id, outcome="solver_crashed")
    with paused(latest_solver(server)):
        assert client.solve(shuttle()).units == 1
    assert next(spared).HasField("best")
    spared.close()


def test_a_warm_child_that_has_died_fails_no_call(client, server):
    client.solve(shuttle())
    for child in server.children():
        child.kill()
        wait_for_exit(child)
    assert client.solve(shuttle()).units == 1


def test_progress_and_health_go_on_while_the_solver_is_silent(client, server):
    stream = searching(client)
    latest_solver(server).suspend()
    times = [next(stream).elapsed_seconds for _ in range(4)]
    assert times[-1] > times[-2]
    assert is_serving(server.address, "readiness")
    assert metric(server, "emuplan_solves_running") == 1
    stream.close()


def test_metrics_count_outcomes_times_and_gaps(client, server):
    names = (
        ("emuplan_searches_total", {"kind": "solve", "outcome": "completed"}),
        ("emuplan_plans_total", {"status": "optimal"}),
        ("emuplan_queue_wait_seconds_count", {"kind": "solve"}),
        ("emuplan_plan_gap_bucket", {"goal": "units", "le": "0.0"}),
    )
    before = [metric(server, name, **labels) for name, labels in names]
    client.solve(shuttle())
    assert [metric(server, name, **labels) - 1 for name, labels in names] == before


def test_reflection_describes_the_services(channel):
    database = ProtoReflectionDescriptorDatabase(channel)
    assert {"emuplan.v1.CirculationService", "emuplan.v1.JobService"} <= set(database.get_services())
    assert database.FindFileContainingSymbol("emuplan.v1.Job").name == "emuplan/v1/jobs.proto"


def test_reflection_also_answers_as_v1(channel):
    service, request = "grpc.reflection.v1.ServerReflection", reflection_pb2.ServerReflectionRequest
    ask = channel.stream_stream(
        f"/{service}/ServerReflectionInfo",
        request.SerializeToString,
        reflection_pb2.ServerReflectionResponse.FromString,
    )
    listed, described = ask(iter([request(list_services=""), request(file_containing_symbol=service)]))
    assert {service, "emuplan.v1.JobService"} <= {s.name for s in listed.list_services_response.service}
    assert described.file_descriptor_response.file_descriptor_proto


def test_a_call_is_logged_under_the_id_that_its_caller_chose(channel, server):
    CirculationServiceStub(channel).ValidateProblem(
        ValidateProblemRequest(), metadata=[("x-request-id", "mine-1")]
    )
    assert server.wait_for_log("call ended", request_id="mine-1")["method"] == "ValidateProblem"
