"""Where a job stands, in words and figures."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from emuplan.v1 import jobs_pb2, plan_pb2
from emuplan.v1.jobs_pb2 import Job
from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.console.terminal import counted
from emuplan_cli.schedule.convergence import goal_name
from emuplan_cli.schedule.dates import Dates
from emuplan_cli.schedule.goals import Goal, Scope
from emuplan_cli.schedule.model import amount
from emuplan_cli.schedule.outcome import search_sentence, status_sentence, unmet
from emuplan_cli.text.progress import stage_name

STATES = {
    jobs_pb2.JOB_STATE_QUEUED: "queued",
    jobs_pb2.JOB_STATE_RUNNING: "running",
    jobs_pb2.JOB_STATE_SUCCEEDED: "succeeded",
    jobs_pb2.JOB_STATE_FAILED: "failed",
    jobs_pb2.JOB_STATE_CANCELLED: "cancelled",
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


def best_of(job: Job) -> str:
    """The counts of its best plan, for a list, which has no problems to tell the goals by."""
    best = job.best
    cost = f" at cost {best.fleet_cost:,}" * Scope.seen_in(best).costs
    # Units have no tasks only where there is no maintenance.
    tasks = f", {counted(best.maintenance_tasks, 'task')}" * bool(best.maintenance_tasks)
    return counted(best.units, "unit") + cost + tasks


def unmet_of(job: Job) -> list[str]:
    return unmet(job.best)


def dates_of(problem: Problem) -> str:
    dates = Dates(problem.horizon.first_date)
    return f"{counted(len(problem.units), 'unit')} · {dates.span(problem.horizon.days)}" if dates else ""


def gap_of(job: Job, scope: Scope | None = None) -> tuple[str, str]:
    """The gap, and what it measures."""
    if not job.HasField("gap"):
        return "–", ""
    if job.gap == 0:
        return "0%", ""
    goal = goal_name(job.gap_goal, scope or Scope.seen_in(job.best))
    if job.gap >= 1:
        return "–", f"no bound on {goal}"
    # A gap that is left never reads as none.
    return f"{max(job.gap, 0.001):.1%}", f"in {goal}"


def sentence(job: Job, problem: Problem) -> str:
    if job.HasField("error"):
        return f"{job.error.message[:1].upper()}{job.error.message[1:]}."
    if has_ended(job):
        if not job.HasField("plan"):
            return "It has no plan."
        return f"{status_sentence(job.plan, problem)} {search_sentence(job.plan)}"
    if job.state == jobs_pb2.JOB_STATE_QUEUED:
        return f"Place {job.queue_position} in the queue." if job.queue_position else "It waits for its turn."
    if not job.HasField("progress"):
        return "Starting."
    return f"{stage_name(job.progress).capitalize()}, after {job.progress.elapsed_seconds:,.0f} s."


def figures(job: Job, goals: Iterable[Goal], scope: Scope) -> Iterator[Figure]:
    """Only the plan's status says what is proven: a bound that is met holds for the goals before it."""
    bounds = job.plan.bounds if has_ended(job) or not job.HasField("progress") else job.progress.bounds
    has_plan = job.HasField("best")
    for goal in goals:
        notes = [f"bound {amount(bound)}"] if (bound := goal.of(bounds)) else []
        notes += [f"{name} {amount(getattr(job.best, field))}" for name, field in goal.parts if has_plan]
        yield Figure(goal.name, amount(goal.of(job.best)) if has_plan else "–", " · ".join(notes))
    yield Figure("Gap", *gap_of(job, scope))
