"""Writes a problem to a file from which `import_problem` reads it back."""

from pathlib import Path

from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.console.errors import InputError
from emuplan_cli.files.json_files import write_message
from emuplan_cli.files.storage import is_workbook_name, write_atomically


def require_new_workbook(path: Path) -> None:
    """Refuses to replace a workbook, which a planner may have filled in."""
    if is_workbook_name(path) and path.is_file() and path.stat().st_size:
        raise InputError(f"{path}: exists already; remove it, or choose another name with --out")


def write_problem(problem: Problem, path: Path) -> None:
    """As a workbook if the name ends in .xlsx, and else as JSON."""
    if is_workbook_name(path):
        from emuplan_cli.importing.sheets.template import template_workbook

        write_atomically(path, template_workbook(problem))
    else:
        write_message(path, problem)
