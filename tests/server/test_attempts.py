"""What a worker stores about a job, without a server round it."""

import pytest

from emuplan.v1 import jobs_pb2, plan_pb2
from emuplan.v1.plan_pb2 import Plan
from emuplan.v1.solve_pb2 import STAGE_DIVING, STAGE_FLOW, STAGE_NETWORK, Progress
from emuplan_server.jobs import attempts, location, records
from emuplan_server.jobs.database import Database
from tests.server.problems import shuttle


@pytest.fixture
def connection(tmp_path):
    database = Database(location.parse_url(f"sqlite:///{tmp_path}/jobs.db"))
    database.prepare()
    with database.engine.begin() as connection:
        yield connection
    database.close()


@pytest.fixture
def job(connection):
    return records.submit(connection, "", jobs_pb2.SubmitJobRequest(problem=shuttle()), 1, 1)[0]


def begin(connection, job, claim, is_mine=True):
    return attempts.begin(connection, job.id, claim, lambda _: is_mine, 3, None)


def test_a_list_has_the_latest_gap_and_each_message_is_an_event(connection, job):
    news = [
        Progress(stage=STAGE_FLOW, gap=0.5, gap_goal=plan_pb2.GOAL_UNITS),
        Progress(stage=STAGE_DIVING, gap=0.25, gap_goal=plan_pb2.GOAL_MAINTENANCE_TASKS),
    ]
    assert not job.HasField("gap")
    attempts.save(connection, begin(connection, job, "a"), 1, news, Plan(status="PLAN_STATUS_FEASIBLE"))
    attempts.save(connection, begin(connection, job, "b"), 1, [Progress(stage=STAGE_NETWORK)], None)
    (listed,) = records.page(connection, "", 10, jobs_pb2.ListJobsRequest()).jobs
    assert (listed.gap, listed.gap_goal) == (0.25, plan_pb2.GOAL_MAINTENANCE_TASKS)
    assert listed.plan_status == plan_pb2.PLAN_STATUS_FEASIBLE
    assert [event.progress for event in records.events_after(connection, "", job.id, 1).found[:2]] == news


def test_a_worker_that_has_lost_the_job_neither_begins_nor_writes(connection, job):
    stale, current = begin(connection, job, "a"), begin(connection, job, "b")
    assert current.after == "worker_lost"
    with pytest.raises(attempts.JobTakenError):
        begin(connection, job, "a", is_mine=False)
    with pytest.raises(attempts.JobTakenError):
        attempts.save(connection, stale, 1, [], None)
    assert attempts.save(connection, current, 1, [], None) is False
