"""The chores themselves. Each loads its libraries only once it runs, in its own process and folder."""

from argparse import Namespace
from dataclasses import dataclass, field
from pathlib import Path

from emuplan.v1.jobs_pb2 import Job
from emuplan.v1.plan_pb2 import Plan
from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.console.errors import InputError


@dataclass
class Reading:
    """What an import came to. It has a problem or faults."""

    problem: Problem | None = None
    previous_plan: Plan | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


def read_upload(args: Namespace) -> Reading:
    from emuplan_cli.importing.arguments import import_options
    from emuplan_cli.importing.reading import import_problem
    from emuplan_cli.running.previous_plan import read_previous_plan

    reading = Reading()
    try:
        problem = import_problem(
            args.input, import_options(args), note=reading.notes.append, warn=reading.warnings.append
        )
        reading.previous_plan = read_previous_plan(
            args, problem, tell=reading.notes.append, warn=reading.warnings.append
        )
        reading.problem = problem
    except InputError as error:
        reading.faults += error.messages
    return reading


def advise(plan: Plan, problem: Problem) -> dict[str, list[str]]:
    """The steps towards each end."""
    from emuplan_cli.schedule.advice import leads

    return {
        lead.end: [f"{step.flags}: {step.reason}" for step in lead.steps] for lead in leads(plan, problem)
    }


def write_file(job: Job, title: str, path: Path) -> None:
    """Writes one of the files that a job's page offers."""
    from emuplan_cli.exporting import write_export
    from emuplan_cli.files.json_files import write_message

    if path.suffix == ".html":
        from emuplan_cli.report.page import write_report

        write_report(job.problem, job.plan, path, title=title)
    elif path.suffix == ".json":
        write_message(path, job.problem if path.stem == "problem" else job.plan)
    elif path.suffix == ".csv":
        write_export(job.problem, job.plan, path, by=path.stem.removeprefix("by-"))
    else:
        write_export(job.problem, job.plan, path)


def write_template(path: Path) -> None:
    from emuplan_cli.importing.sheets.template import template_workbook

    path.write_bytes(template_workbook(Problem()))
