"""`emuplan jobs`: durable solves on a server."""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace, _SubParsersAction
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from emuplan_cli.console.errors import SUCCESS, CommandError, InputError
from emuplan_cli.console.terminal import note, say
from emuplan_cli.files.storage import is_standard_output, require_writable
from emuplan_cli.importing.arguments import add_input_arguments
from emuplan_cli.running.previous_plan import add_previous_plan_arguments, note_idle_goals, read_previous_plan
from emuplan_cli.running.results import add_result_arguments, save_plan, show_plan
from emuplan_cli.running.solve_arguments import (
    add_option_arguments,
    add_server_arguments,
    read_options,
    whole_number,
)

if TYPE_CHECKING:
    from emuplan.v1.jobs_pb2 import Job
    from emuplan.v1.problem_pb2 import Problem
    from emuplan_client import Client

_STATES = ("queued", "running", "succeeded", "failed", "cancelled")


def add_parser(subparsers: "_SubParsersAction[ArgumentParser]") -> None:
    """Adds the command and its actions."""
    parser = subparsers.add_parser(
        "jobs",
        help="submit a solve to a server, and come back for its plan",
        description="Durable solves: a job outlives the connection and the server.",
    )
    actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True)

    def add_action(name: str, act: "Callable[[Client, Namespace], int]", meaning: str) -> ArgumentParser:
        action = actions.add_parser(name, help=meaning, description=f"{meaning[0].upper()}{meaning[1:]}.")
        action.set_defaults(run=run, act=act)
        add_server_arguments(action, required=True)
        return action

    submit = add_action("submit", _submit, "store a job, and print its id alone")
    submit.add_argument("--request-id", metavar="ID", help="a repeat with this id gives the same job")
    submit.add_argument("--name", type=_text, default="", help="what to call the job in lists")
    submit.add_argument(
        "--priority",
        metavar="N",
        type=_priority,
        default=0,
        help="from -100 to 100; of your waiting jobs, the highest starts first (default: 0)",
    )
    add_previous_plan_arguments(submit)
    add_option_arguments(submit)
    add_input_arguments(submit)

    watch = add_action("watch", _watch, "follow a job to its end, across lost connections")
    watch.add_argument("--after-event", metavar="N", type=whole_number, default=0, help="skip N events")
    get = add_action("get", _get, "show a job and its best plan so far")
    get.add_argument("--json", action="store_true", help="print the job as JSON, with its plan")
    listing = add_action("list", _list, "list jobs, newest first")
    listing.add_argument("--limit", metavar="N", type=whole_number, help="only the newest N")
    listing.add_argument(
        "--state",
        metavar="STATES",
        type=_states,
        action="extend",
        default=[],
        help=f"only those in these states, with commas between: {', '.join(_STATES)}",
    )
    listing.add_argument("--name", metavar="TEXT", type=_text, default="", help="only names that hold this")
    listing.add_argument("--json", action="store_true", help="print the jobs as JSON")
    cancel = add_action("cancel", _cancel, "stop a job, which keeps its best plan")
    delete = add_action("delete", _delete, "remove a job that has ended")
    for action in (watch, get, cancel, delete):
        action.add_argument("id", metavar="ID", help="the id that submit printed")
    for action in (watch, get, cancel):
        add_result_arguments(action)


def run(args: Namespace) -> int:
    """Runs one action against the server."""
    from emuplan_cli.running.connecting import connect

    require_writable(getattr(args, "out", None))
    with connect(args) as client:
        status: int = args.act(client, args)
        return status


def _text(text: str) -> str:
    if re.search("[\ud800-\udfff]", text):
        raise ArgumentTypeError("is not text in this terminal's encoding")
    return text


def _priority(text: str) -> int:
    if not re.fullmatch(r"[-+]?(100|[0-9]{1,2})", text):
        raise ArgumentTypeError(f"{text!r} is not a whole number from -100 to 100")
    return int(text)


def _states(text: str) -> list[str]:
    names = [name.strip().lower() for name in text.split(",")]
    if not set(names) <= set(_STATES):
        raise ArgumentTypeError(f"{text!r} is not a list of {', '.join(_STATES)}")
    return names


def _submit(client: "Client", args: Namespace) -> int:
    from emuplan_cli.importing.load import load_problem

    problem = load_problem(args)
    previous_plan = read_previous_plan(args, problem)
    note_idle_goals(args, problem, previous_plan)
    job = client.submit_job(
        problem,
        read_options(args),
        previous_plan=previous_plan,
        request_id=args.request_id,
        name=args.name,
        priority=args.priority,
    )
    say(job.id)
    return SUCCESS


def _watch(client: "Client", args: Namespace) -> int:
    from emuplan_cli.schedule.goals import PLAIN, Scope
    from emuplan_cli.text.progress import progress_display
    from emuplan_client import UnavailableError

    job, last_event = None, args.after_event
    problem = None
    with suppress(UnavailableError):  # the watch waits for a server that is away
        problem = _problem_of(client.get_job(args.id, with_problem=True))
    scope = Scope.of(problem) if problem else PLAIN
    try:
        with progress_display("Ctrl-C leaves the job running.", scope) as display:
            for event in client.watch_job(args.id, after_event=args.after_event):
                last_event = event.number
                if event.HasField("progress"):
                    display.show(event.progress)
                elif event.started.number > 1:
                    origin = "its saved plan" if event.started.HasField("resumed_from") else "the start"
                    display.tell(
                        f"The job was taken up again from {origin} (attempt {event.started.number})."
                    )
                elif event.HasField("ended"):
                    job = event.ended
    except KeyboardInterrupt:
        if args.out and (running := client.get_job(args.id)).HasField("plan"):
            save_plan(running.plan, args)
        raise CommandError(
            f"stopped watching, but the job goes on; resume with --after-event {last_event}"
        ) from None
    if job is None:
        job = client.get_job(args.id)
    status = SUCCESS
    if job.HasField("plan"):
        save_plan(job.plan, args)
        problem = problem or _problem_of(client.get_job(args.id, with_problem=True))
        status = show_plan(job.plan, args, problem)
    _require_result(job, needs_plan=True)
    return status


def _get(client: "Client", args: Namespace) -> int:
    from emuplan_cli.files.json_files import write_message

    if args.json and is_standard_output(args.out):
        raise InputError("--json and --out cannot both use standard output")
    job = client.get_job(args.id, with_problem=True)
    if args.json:
        printed = copy(job)
        printed.ClearField("problem")
        write_message(Path("-"), printed)
    status = _show_job(job, args, aside=args.json)
    _require_result(job, needs_plan=args.out is not None)
    return status


def _cancel(client: "Client", args: Namespace) -> int:
    job = client.cancel_job(args.id)
    if job.HasField("plan") and (problem := _problem_of(client.get_job(args.id, with_problem=True))):
        job.problem.CopyFrom(problem)
    if args.out and not job.HasField("plan"):
        note(f"The job has no plan, so {args.out} was not written.")
    _show_job(job, args, aside=False)
    return SUCCESS


def _list(client: "Client", args: Namespace) -> int:
    from emuplan.v1.jobs_pb2 import JobState, ListJobsResponse
    from emuplan_cli.files.json_files import write_message
    from emuplan_cli.text.job_text import list_jobs

    states = [JobState.Value(f"JOB_STATE_{name.upper()}") for name in args.state]
    jobs = list(islice(client.list_jobs(states=states, name_contains=args.name), args.limit))
    if args.json:
        write_message(Path("-"), ListJobsResponse(jobs=jobs))
    elif jobs:
        say(*list_jobs(jobs))
    else:
        note("No job passes these filters." if states or args.name else "There are no jobs.")
    return SUCCESS


def _delete(client: "Client", args: Namespace) -> int:
    client.delete_job(args.id)
    note(f"Deleted job {args.id}")
    return SUCCESS


def _show_job(job: "Job", args: Namespace, *, aside: bool) -> int:
    from emuplan_cli.text.job_text import describe_job

    tell = note if aside or is_standard_output(args.out) else say
    if not job.HasField("plan"):
        tell(*describe_job(job))
        return SUCCESS
    save_plan(job.plan, args)
    tell(*describe_job(job), "")
    return show_plan(job.plan, args, _problem_of(job), aside=aside)


def _problem_of(job: "Job") -> "Problem | None":
    """An older server gives none."""
    return job.problem if job.problem.timetable.trains else None


def _require_result(job: "Job", *, needs_plan: bool) -> None:
    if job.HasField("error"):
        raise CommandError(f"job {job.id} failed: {job.error.message}")
    if needs_plan and not job.HasField("plan"):
        cause = "was cancelled before it had a plan" if job.HasField("end_time") else "has no plan yet"
        raise CommandError(f"job {job.id} {cause}")
