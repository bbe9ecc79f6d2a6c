"""What a release wrote opens whole today. Each folder here holds one release's files, and never changes."""

import gzip
from pathlib import Path

import pytest

from emuplan.v1 import jobs_pb2, plan_pb2
from emuplan_cli.files.json_files import read_plan, read_problem
from emuplan_client import Client
from emuplan_solver import check, solve
from tests.programs import EMUPLAN, run
from tests.server.harness import assert_checked, counts, start  # noqa: F401

RELEASES = sorted(image.parent for image in Path(__file__).parent.glob("*/protos.binpb"))
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def test_a_stored_plan_passes_its_check_and_can_be_planned_again(release):
    problem, plan = read_problem(release / "problem.json"), read_plan(release / "plan.json")
    assert check(problem, plan) == []
    again = solve(problem, previous_plan=plan)
    assert counts(again) == counts(plan) == (3, 15, 8)
    assert not again.changes.removed_connections


def test_a_stored_plan_gets_its_report(release, tmp_path):
    run(*EMUPLAN, "report", release / "problem.json", release / "plan.json", "--out", tmp_path / "plan.html")
    assert "G26" in (tmp_path / "plan.html").read_text()


def test_a_database_left_by_a_crash_keeps_its_jobs_and_finishes_them(release, start, tmp_path):  # noqa: F811
    database = tmp_path / "jobs.db"
    database.write_bytes(gzip.decompress((release / "jobs.db.gz").read_bytes()))
    server = start("--database", f"sqlite:///{database}", "--retention-hours", 800_000)
    with Client(server.address) as client:
        ids = {job.request_id: job.id for job in client.list_jobs()}
        events = {name: list(client.watch_job(job_id)) for name, job_id in ids.items()}
    ended = {name: listed[-1].ended for name, listed in events.items()}

    assert {job.state for job in ended.values()} == {jobs_pb2.JOB_STATE_SUCCEEDED}
    assert all([e.number for e in listed] == list(range(1, len(listed) + 1)) for listed in events.values())
    assert ended["ended"].attempts == 1
    assert ended["ended"].plan.rotations == read_plan(release / "plan.json").rotations
    assert ended["running"].attempts == 2
    assert_checked(ended["running"].plan)
    assert (ended["queued"].plan.status, ended["queued"].plan.units) == (plan_pb2.PLAN_STATUS_OPTIMAL, 2)
