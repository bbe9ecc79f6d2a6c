"""Reads the input of a command, and tells the terminal what there is to say about it."""

import os
from argparse import Namespace
from pathlib import Path

from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.console.terminal import note
from emuplan_cli.importing.arguments import import_options
from emuplan_cli.importing.reading import import_problem


def load_problem(args: Namespace) -> Problem:
    """Reads what `add_input_arguments` names. Notes go to standard error; faults raise one InputError."""
    return import_problem(
        args.input,
        import_options(args),
        note=lambda text: note(f"note: {text}"),
        warn=lambda text: note(f"warning: {text}"),
    )


def input_paths(args: Namespace) -> tuple[Path, ...]:
    """Every file that `load_problem` reads, so that no output overwrites one."""
    options = import_options(args)
    feed_files = sorted(args.input.glob("*.txt")) if os.path.isdir(args.input) else []
    paths = (args.input, options.tables_file, *options.table_files.values(), *feed_files)
    return tuple(path for path in paths if path)
