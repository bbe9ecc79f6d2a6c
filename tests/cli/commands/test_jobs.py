"""`emuplan jobs`, against a real server."""

import json
from pathlib import Path

from benchmarks.load.servers import wait_until
from emuplan_client import Client


def test_a_job_from_submission_to_deletion(emuplan, server, shuttle):
    (job,) = emuplan("jobs", "submit", problem := shuttle(), "--time-limit", 60, *server).out.splitlines()
    assert emuplan("jobs", "watch", job, "--out", "watched.json", *server).out.startswith("Optimal")
    emuplan("check", problem, "watched.json")

    assert emuplan("jobs", "get", job, "--out", "got.json", *server).out.startswith(f"Job {job}: succeeded")
    assert Path("got.json").read_text() == Path("watched.json").read_text()
    assert json.loads(emuplan("jobs", "get", job, "--json", *server).out)["plan"]["units"] == 1
    with Client(server[1]) as client:
        *_, last = client.watch_job(job)
    assert emuplan("jobs", "watch", job, "--after-event", last.number, *server).out.startswith("Optimal")

    _, row = emuplan("jobs", "list", "--limit", 1, *server).out.splitlines()
    assert row.split()[:2] == [job, "succeeded"]
    assert json.loads(emuplan("jobs", "list", "--json", *server).out)["jobs"][0]["id"] == job

    emuplan("jobs", "delete", job, *server)
    assert job in emuplan("jobs", "get", job, *server, status=1).err


def test_a_job_is_found_by_its_name_and_state(emuplan, server, shuttle):
    job = emuplan("jobs", "submit", shuttle(), "--name", "Été 2027", "--priority", -5, *server).out.strip()
    emuplan("jobs", "watch", job, *server)
    _, row = emuplan("jobs", "list", "--name", "ÉTÉ", "--state", "queued,succeeded", *server).out.splitlines()
    assert (row.split()[0], row.split()[-5:]) == (job, ["0.0%", "-", "-5", "Été", "2027"])
    assert "filters" in emuplan("jobs", "list", "--name", "ÉTÉ", "--state", "failed", *server).err
    assert "Name: Été 2027" in emuplan("jobs", "get", job, *server).out


def test_a_request_id_gives_the_same_job_again_but_not_for_another_request(emuplan, server, shuttle):
    submit = ("jobs", "submit", shuttle(), "--request-id", "monday", *server)
    assert emuplan(*submit).out == emuplan(*submit).out
    assert not emuplan(*submit, "--seed", 1, status=2).out


def test_a_partial_plan_has_status_3(emuplan, server, shuttle):
    job = emuplan("jobs", "submit", shuttle(("stray", "A", "Z", "12:00", "13:00")), *server).out.strip()
    emuplan("jobs", "watch", job, "--out", "plan.json", *server, status=3)
    assert json.loads(Path("plan.json").read_text())["uncovered_trains"] == ["stray"]
    emuplan("jobs", "get", job, *server, status=3)


def test_a_job_is_summarised_with_what_only_its_problem_knows(emuplan, server, shuttle):
    job = emuplan("jobs", "submit", shuttle(("stray", "A", "B", "12:00", "13:00")), *server).out.strip()
    for action in ("watch", "get"):
        summary = emuplan("jobs", action, job, *server, status=3).out
        assert "--derive-empty-runs 60" in summary and "Not given, so assumed:" in summary
    assert "problem" not in json.loads(emuplan("jobs", "get", job, "--json", *server, status=3).out)


def test_a_running_job_cannot_be_deleted_and_cancelling_keeps_its_plan(emuplan, server, long_search):
    job = emuplan("jobs", "submit", long_search, *server).out.strip()
    with Client(server[1]) as client:
        wait_until(lambda: client.get_job(job).HasField("plan"), "a plan")
    emuplan("jobs", "delete", job, *server, status=1)
    assert f"Job {job}: cancel" in emuplan("jobs", "cancel", job, "--out", "plan.json", *server).out
    emuplan("check", long_search, "plan.json")
