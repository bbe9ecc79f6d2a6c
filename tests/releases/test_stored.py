"""What a release wrote opens whole today. Each folder here holds one release's files, and never changes."""

import gzip
from pathlib import Path

import pytest
import sqlalchemy as sa
from dbos import DBOS

from emuplan.v1 import jobs_pb2, plan_pb2
from emuplan.v1.service_pb2 import SolveRequest
from emuplan_cli.files.json_files import read_plan, read_problem
from emuplan_client import Client
from emuplan_server.jobs.location import parse_url
from emuplan_solver import check, solve
from tests.programs import EMUPLAN, run
from tests.server.harness import any_database, assert_checked, counts, database, start  # noqa: F401
from tests.server.problems import shuttle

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


def copy_to_postgres(source, url):
    """The release's own tables and rows, as it would have left them in PostgreSQL."""
    DBOS.migrate(url.render_as_string(hide_password=False))
    stored, of_dbos, target = sa.MetaData(), sa.MetaData(schema="dbos"), sa.create_engine(url)
    sa.event.listen(stored, "column_reflect", lambda _, __, c: c.update(type=c["type"].as_generic()))
    with target.begin() as connection:
        stored.reflect(source)
        of_dbos.reflect(connection)
        for table in stored.sorted_tables:
            if table.name.startswith("emuplan_"):
                (copy := table).create(connection)
            elif table.name.startswith(("workflow_", "operation_", "queues")):
                copy = of_dbos.tables[f"dbos.{table.name}"]
            else:
                continue
            for row in source.execute(table.select()).mappings():
                connection.execute(copy.insert(), {name: row[name] for name in row if name in copy.c})
    target.dispose()


def test_a_database_left_by_a_crash_keeps_its_jobs_and_finishes_them(release, start, any_database, tmp_path):  # noqa: F811
    (tmp_path / "jobs.db").write_bytes(gzip.decompress((release / "jobs.db.gz").read_bytes()))
    with sa.create_engine(f"sqlite:///{tmp_path}/jobs.db", poolclass=sa.NullPool).connect() as stored:
        query = "SELECT request_id, message FROM emuplan_jobs JOIN emuplan_job_requests ON job_id = id"
        requests = {name: SolveRequest.FromString(data) for name, data in stored.exec_driver_sql(query)}
        if any_database.startswith("postgresql"):
            copy_to_postgres(stored, parse_url(any_database))
    # No limit of today's may turn the repeat of a stored request away.
    limits = "--max-trains", 10, "--max-solve-seconds", 3
    server = start("--database", any_database, "--retention-hours", 800_000, *limits)
    with Client(server.address) as client:
        before = {job.request_id: job for job in client.list_jobs()}
        events = {name: list(client.watch_job(job.id)) for name, job in before.items()}
        for name, request in requests.items():
            assert client.submit_job(request.problem, request.options, request_id=name).id == before[name].id
            assert client.get_job(before[name].id, with_problem=True).problem == request.problem
        assert client.wait_for_job(client.submit_job(shuttle(), name="new").id).units == 1
    ended = {name: listed[-1].ended for name, listed in events.items()}

    assert {job.state for job in ended.values()} == {jobs_pb2.JOB_STATE_SUCCEEDED}
    assert all([e.number for e in listed] == list(range(1, len(listed) + 1)) for listed in events.values())
    assert ended["ended"].attempts == 1
    assert before["ended"].plan_status == ended["ended"].plan.status
    assert ended["ended"].plan.rotations == read_plan(release / "plan.json").rotations
    assert ended["running"].attempts == 2
    assert_checked(ended["running"].plan)
    assert (ended["queued"].plan.status, ended["queued"].plan.units) == (plan_pb2.PLAN_STATUS_OPTIMAL, 2)
