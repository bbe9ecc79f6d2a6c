"""The calls on jobs, with each of the two databases."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import groupby

import grpc
import pytest

from benchmarks.load.servers import ServerProcess, postgres, wait_until
from emuplan.v1 import jobs_pb2, plan_pb2
from emuplan.v1.jobs_pb2 import ListJobsRequest, WatchJobRequest
from emuplan.v1.jobs_pb2_grpc import JobServiceStub
from emuplan.v1.problem_pb2 import Problem
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_client import (
    AlreadyExistsError,
    CancelledError,
    FailedPreconditionError,
    InvalidRequestError,
    NotFoundError,
    ResourceExhaustedError,
)
from emuplan_solver import solve
from tests.server.harness import assert_checked, counts, job_in_mid_solve, metric
from tests.server.problems import ONE_THREAD, shuttle


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def server(request, tmp_path_factory):
    flags = ["--max-solves", 1, "--max-queued-jobs", 3, "--max-waiting-solves", 0]
    with ExitStack() as stack:
        if request.param == "postgresql":
            flags += ["--database", stack.enter_context(postgres()).get_uri()]
        home = tmp_path_factory.mktemp("jobs")
        yield stack.enter_context(ServerProcess(home, *flags, "--metrics-listen", "127.0.0.1:0"))


@pytest.fixture
def stub(server):
    with grpc.insecure_channel(server.address) as channel:
        yield JobServiceStub(channel)


def finished_job(client, **arguments):
    job = client.submit_job(shuttle(), **arguments)
    client.wait_for_job(job.id)
    return client.get_job(job.id)


def test_a_job_runs_to_its_plan_and_every_watch_sees_the_same_events(client, server):
    submitted = client.submit_job(shuttle(3))
    events = list(client.watch_job(submitted.id))
    assert [event.number for event in events] == list(range(1, len(events) + 1))
    assert [event.WhichOneof("event") for event in events] == [
        "started",
        *["progress"] * (len(events) - 2),
        "ended",
    ]
    job = client.get_job(submitted.id)
    assert job == events[-1].ended
    assert (job.state, job.attempts, job.trains, job.plan.units) == (jobs_pb2.JOB_STATE_SUCCEEDED, 1, 6, 3)
    assert job.expire_time.seconds - job.end_time.seconds == 7 * 24 * 3600
    for seen in range(len(events) + 1):
        assert list(client.watch_job(job.id, after_event=seen)) == events[seen:]
    assert server.wait_for_log("job ended", job_id=job.id)["state"] == "succeeded"


def test_the_events_show_every_stage_that_the_solver_went_through(client):
    sent, stored = [], []
    solve(shuttle(3), ONE_THREAD)  # so that loading is no stage of the next
    solve(shuttle(3), ONE_THREAD, on_progress=sent.append)
    client.wait_for_job(client.submit_job(shuttle(3), ONE_THREAD).id, on_progress=stored.append)
    stages = [[stage for stage, _ in groupby(p.stage for p in news if p.stage)] for news in (sent, stored)]
    assert stages[0] == stages[1]
    assert len(stages[0]) > 2


def test_options_and_the_previous_plan_reach_the_solver(client):
    job = finished_job(client, options=SolveOptions(extra_units=2), previous_plan=finished_job(client).plan)
    assert (job.plan.unit_limit, job.plan.changes.kept_connections) == (3, 2)


def test_one_request_id_makes_one_job_even_when_sent_at_once(client):
    with ThreadPoolExecutor(8) as threads:
        ids = set(threads.map(lambda _: client.submit_job(shuttle(), request_id="it's 1").id, range(8)))
    assert len(ids) == 1
    client.wait_for_job(*ids)
    assert client.submit_job(shuttle(), request_id="it's 1").state == jobs_pb2.JOB_STATE_SUCCEEDED
    for other in ({"problem": shuttle(2)}, {"options": SolveOptions(seed=1)}, {"name": "a"}, {"priority": 1}):
        with pytest.raises(AlreadyExistsError):
            client.submit_job(**{"problem": shuttle(), **other}, request_id="it's 1")


def test_without_a_request_id_every_submission_is_a_new_job(client, stub):
    ids = {stub.SubmitJob(jobs_pb2.SubmitJobRequest(problem=shuttle())).job.id for _ in range(2)}
    assert [client.wait_for_job(job_id).units for job_id in ids] == [1, 1]


def test_a_faulty_submission_stores_nothing(client):
    before = len(list(client.list_jobs()))
    with pytest.raises(InvalidRequestError) as failure:
        client.submit_job(Problem(), request_id="nul\0", name="two\nlines", priority=101)
    fields = [fault.field for fault in failure.value.faults]
    assert fields == ["problem.timetable.trains", "request_id", "name", "priority"]
    assert len(list(client.list_jobs())) == before


def test_pages_do_not_shift_when_jobs_come_and_go(client, stub):
    ids = [finished_job(client).id for _ in range(4)][::-1]
    first = stub.ListJobs(ListJobsRequest(page_size=2))
    assert [job.id for job in first.jobs] == ids[:2]
    assert first.jobs[0].best.units == 1
    assert not first.jobs[0].HasField("plan")
    client.delete_job(ids[1])
    finished_job(client)
    second = stub.ListJobs(ListJobsRequest(page_size=2, page_token=first.next_page_token))
    assert [job.id for job in second.jobs] == ids[2:]
    whole = stub.ListJobs(ListJobsRequest(page_size=10**9))
    assert not whole.next_page_token
    assert list(client.list_jobs(page_size=1)) == list(whole.jobs)


def test_a_list_shows_names_and_results_and_is_filtered_by_them(client):
    names = ("Straße 100%", "ÉTÉ_京沪", "été 1000")
    jobs = [finished_job(client, name=name, priority=-7) for name in names]

    def listed(text, **filters):
        return [job.name for job in client.list_jobs(page_size=1, name_contains=text, **filters)]

    assert listed("STRASSE") == listed("0%") == [names[0]]
    assert listed("_") == listed("京") == [names[1]]
    assert listed("éTé", states=[jobs_pb2.JOB_STATE_QUEUED, jobs_pb2.JOB_STATE_SUCCEEDED]) == [*names[:0:-1]]
    assert listed("été", states=[jobs_pb2.JOB_STATE_FAILED]) == []
    job = next(client.list_jobs())
    assert (job.id, job.priority, job.plan_status) == (jobs[-1].id, -7, plan_pb2.PLAN_STATUS_OPTIMAL)
    assert (job.HasField("gap"), job.gap, job.HasField("queue_position")) == (True, 0, False)
    assert not jobs[0].HasField("problem")
    assert client.get_job(job.id, with_problem=True).problem == shuttle()


@pytest.mark.parametrize(
    "fields",
    [
        {"page_size": -1},
        {"page_token": "abc"},
        {"page_token": "页"},
        {"states": [9]},
        {"name_contains": "\0"},
        {"name_contains": "x" * 201},
    ],
)
def test_a_faulty_page_request_is_refused(stub, fields):
    with pytest.raises(grpc.RpcError) as failure:
        stub.ListJobs(ListJobsRequest(**fields))
    assert failure.value.code() == grpc.StatusCode.INVALID_ARGUMENT


@pytest.mark.parametrize("after_event", [-1, 10_000])
def test_a_watch_cannot_resume_after_an_event_that_never_was(client, after_event):
    with pytest.raises(InvalidRequestError, match="after_event"):
        list(client.watch_job(finished_job(client).id, after_event=after_event))


def test_a_deleted_job_is_as_unknown_as_any_other_and_frees_its_request_id(client):
    job = finished_job(client, request_id="twice")
    client.delete_job(job.id)
    for job_id in (job.id, "' OR 1=1 --\0"):
        for call in (client.get_job, client.cancel_job, client.delete_job, client.wait_for_job):
            with pytest.raises(NotFoundError):
                call(job_id)
    assert finished_job(client, request_id="twice").id != job.id


def test_cancelling_a_job_that_has_ended_changes_nothing(client):
    job = finished_job(client)
    assert client.cancel_job(job.id) == job


def test_a_busy_server_bounds_its_queue_and_a_cancelled_job_keeps_its_plan(client, server, stub):
    running = job_in_mid_solve(client)
    wait_until(lambda: next(client.list_jobs()).gap > 0, "the gap in the list")
    unread_watch = stub.WatchJob(WatchJobRequest(job_id=running.id))
    queued = [client.submit_job(shuttle(), request_id=f"queued-{k}") for k in range(3)]
    for call, reason in ((client.submit_job, "QUEUE_FULL"), (client.solve, "SERVER_BUSY")):
        with pytest.raises(ResourceExhaustedError) as failure:
            call(shuttle())
        assert failure.value.reason == reason
        assert failure.value.retry_after > 0
    assert client.submit_job(shuttle(), request_id="queued-0") == queued[0]
    with pytest.raises(FailedPreconditionError):
        client.delete_job(running.id)

    assert client.cancel_job(queued[0].id).state == jobs_pb2.JOB_STATE_CANCELLED
    with pytest.raises(CancelledError):
        client.wait_for_job(queued[0].id)
    client.cancel_job(running.id)
    plan = client.wait_for_job(running.id)
    assert client.get_job(running.id).state == jobs_pb2.JOB_STATE_CANCELLED
    assert plan.stop_reason == plan_pb2.STOP_REASON_CANCELLED
    assert counts(plan) <= counts(running.plan)
    assert_checked(plan)

    assert [client.wait_for_job(job.id).units for job in queued[1:]] == [1, 1]
    assert client.get_job(queued[0].id).attempts == 0
    assert metric(server, "emuplan_jobs_ended_total", state="cancelled") == 2
    assert list(unread_watch)[-1].event.ended.plan == plan
