"""Where a job stands, in words and figures."""

from collections.abc import Iterator
from typing import NamedTuple

from emuplan.v1 import jobs_pb2, plan_pb2
from emuplan.v1.jobs_pb2 import Job
from emuplan_cli.schedule.convergence import goal_name
from emuplan_cli.schedule.model import amount
from emuplan_cli.schedule.outcome import search_sentence, status_sentence
from emuplan_cli.text.progress import describe_progress

STATES = {
    jobs_pb2.JOB_STATE_QUEUED: "queued",
    jobs_pb2.JOB_STATE_RUNNING: "running",
    jobs_pb2.JOB_STATE_SUCCEEDED: "succeeded",
    jobs_pb2.JOB_STATE_FAILED: "failed",
    jobs_pb2.JOB_STATE_CANCELLED: "cancelled",
}
# By their field in Goals and Bounds.
GOALS = {
    "uncovered_trains": "Uncovered trains",
    "units": "Units",
    "maintenance_tasks": "Maintenance tasks",
    "empty_km": "Empty km",
}


class Figure(NamedTuple):
    name: str
    value: str
    note: str


def title_of(job: Job) -> str:
    return job.name.strip() or f"Job {job.id[:8]}"


def has_ended(job: Job) -> bool:
    return job.HasField("end_time")


def state_of(job: Job) -> str:
    # A newer server may know more states.
    return "stopping" if job.cancel_requested and not has_ended(job) else STATES.get(job.state, "unknown")


def proof_of(job: Job) -> str:
    known = job.plan_status and job.plan_status in plan_pb2.PlanStatus.values()
    return plan_pb2.PlanStatus.Name(job.plan_status).removeprefix("PLAN_STATUS_").lower() if known else ""


def gap_of(job: Job) -> tuple[str, str]:
    """The gap, and what it measures."""
    if not job.HasField("gap"):
        return "–", ""
    if job.gap == 0:
        return "0%", ""
    if job.gap >= 1:
        return "–", f"no bound on {goal_name(job.gap_goal)}"
    # A gap that is left never reads as none.
    return f"{max(job.gap, 0.001):.1%}", f"in {goal_name(job.gap_goal)}"


def sentence(job: Job) -> str:
    if job.HasField("error"):
        return f"{job.error.message[:1].upper()}{job.error.message[1:]}."
    if has_ended(job):
        plan = job.plan
        return (
            f"{status_sentence(plan)} {search_sentence(plan)}" if job.HasField("plan") else "It has no plan."
        )
    if job.state == jobs_pb2.JOB_STATE_QUEUED:
        return f"Place {job.queue_position} in the queue." if job.queue_position else "It waits for its turn."
    if not job.HasField("progress"):
        return "Starting."
    stage = describe_progress(job.progress).partition(":")[0]
    return f"{stage.capitalize()}, after {job.progress.elapsed_seconds:,.0f} s."


def figures(job: Job) -> Iterator[Figure]:
    """Only the plan's status says what is proven: a bound that is met holds for the goals before it."""
    bounds = job.plan.bounds if has_ended(job) or not job.HasField("progress") else job.progress.bounds
    for field, name in GOALS.items():
        best, bound = getattr(job.best, field), getattr(bounds, field)
        note = f"bound {amount(bound)}" if bound else ""
        yield Figure(name, amount(best) if job.HasField("best") else "–", note)
    yield Figure("Gap", *gap_of(job))
