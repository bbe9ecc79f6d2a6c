"""Turns a command's arguments into a problem."""

from argparse import Namespace

from emuplan.v1.problem_pb2 import Problem, Rules
from emuplan_cli.json_files import read_problem

_MODES = {"home": "MAINTENANCE_MODE_HOME_DEPOT", "collaborative": "MAINTENANCE_MODE_COLLABORATIVE"}


def load_problem(args: Namespace) -> Problem:
    """Reads INPUT and applies the rule flags."""
    problem = read_problem(args.input)
    for field in Rules.DESCRIPTOR.fields_by_name:
        value = getattr(args, f"rule_{field}")
        if value is not None:
            setattr(problem.rules, field, _MODES[value] if field == "maintenance_mode" else value)
    return problem
