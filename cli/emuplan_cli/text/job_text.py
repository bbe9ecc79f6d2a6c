"""Jobs as lines of text."""

from collections.abc import Sequence

from google.protobuf.timestamp_pb2 import Timestamp

from emuplan.v1.jobs_pb2 import JOB_STATE_RUNNING, Job, JobState
from emuplan_cli.console.terminal import counted, table
from emuplan_cli.schedule.goals import Scope
from emuplan_cli.text.progress import describe_progress


def list_jobs(jobs: Sequence[Job]) -> list[str]:
    """Gives a table with a row for each job."""
    scope = Scope.seen_in(*(job.best for job in jobs))
    goals = {goal.short.upper().replace(" ", "-"): goal.fields[0] for goal in scope.coverage}
    goals |= {"MISSING-SEATS": "missing_seats"} if scope.demand else {}
    goals |= {"UNITS": "units"} | ({"COST": "fleet_cost"} if scope.costs else {})
    goals |= {"TASKS": "maintenance_tasks"}
    rows = [["ID", "STATE", "SUBMITTED", "TRAINS", *goals, "GAP", "PLACE", "PRIORITY", "NAME"]]
    for job in jobs:
        stated = {field.name: value for field, value in job.best.ListFields()}
        # A job stored by an earlier release states neither seats nor cost.
        stated = {"fleet_cost": job.best.units} | stated
        cells = [str(stated.get(field, 0)) if job.HasField("best") else "-" for field in goals.values()]
        rows.append([job.id, _state(job), _time(job.create_time), str(job.trains), *cells])
        gap = f"{job.gap:.1%}" if job.HasField("gap") else "-"
        rows[-1] += [gap, str(job.queue_position or "-"), str(job.priority), job.name]
    return table(rows)


def describe_job(job: Job) -> list[str]:
    """Says where a job stands."""
    lines = [f"Job {job.id}: {_state(job)}"]
    if job.name:
        lines.append(f"Name: {job.name}")
    priority = f" and priority {job.priority}" if job.priority else ""
    lines.append(f"Submitted {_time(job.create_time)} with {counted(job.trains, 'train')}{priority}")
    if job.HasField("queue_position"):
        lines.append(f"Place {job.queue_position} in the queue")
    if job.attempts > 1:
        lines.append(f"Started {job.attempts} times")
    if job.HasField("end_time"):
        lines.append(f"Ended {_time(job.end_time)}, kept until {_time(job.expire_time)}")
    if job.state == JOB_STATE_RUNNING and job.HasField("progress"):
        scope = Scope.of(job.problem) if job.HasField("problem") else Scope.seen_in(job.progress.best)
        lines.append(f"Now {describe_progress(job.progress, scope)}")
    return lines


def _state(job: Job) -> str:
    if job.cancel_requested and not job.HasField("end_time"):
        return "cancelling"
    # A newer server may know more states.
    known = job.state in JobState.values()
    return JobState.Name(job.state).removeprefix("JOB_STATE_").lower() if known else "unknown"


def _time(time: Timestamp) -> str:
    return time.ToDatetime().strftime("%Y-%m-%dT%H:%M:%SZ")
