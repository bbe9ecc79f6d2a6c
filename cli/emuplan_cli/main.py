"""The `emuplan` command: picks a command, runs it, and turns its failures into exit statuses."""

import atexit
import gc
import io
import os
import sys
import threading
from argparse import SUPPRESS, Action, ArgumentParser, Namespace
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from emuplan_cli.console.errors import FAILURE, CommandError
from emuplan_cli.console.flags import FlagParser
from emuplan_cli.console.terminal import note, printable, say
from emuplan_cli.running.solving import SEARCH_THREAD

# Modules of emuplan_cli.commands, in the order of `--help`.
COMMANDS = [
    "solve",
    "check",
    "report",
    "export",
    "compare",
    "advise",
    "date",
    "roll",
    "disrupt",
    "import_",
    "template",
    "serve",
    "monitor",
    "jobs",
    "database",
]

_EPILOG = (
    "Exit status: 0 a complete plan or a check that passed; 3 a partial plan, which is still written; "
    "2 bad input; 1 a failed check or any other failure."
)


class _Parser(FlagParser):
    def error(self, message: str) -> NoReturn:
        # The full usage of a command with forty flags would bury the message.
        self.exit(2, f"{self.prog}: error: {printable(message)}\nSee `{self.prog} --help`.\n")


class _ShowVersion(Action):
    def __call__(self, parser: ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        say(f"emuplan {version('emuplan')}")
        parser.exit()


def build_parser() -> ArgumentParser:
    """Gives the parser of all commands."""
    parser = _Parser(
        prog="emuplan",
        description="Sizes a fleet of train units, plans its circulation, and runs it from day to day.",
        epilog=_EPILOG,
    )
    parser.add_argument("--version", action=_ShowVersion, nargs=0, default=SUPPRESS, help="show the version")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        import_module(f"emuplan_cli.commands.{name}").add_parser(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Runs one command and gives its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    status = _run(build_parser().parse_args(argv))
    if any(thread.name == SEARCH_THREAD for thread in threading.enumerate()):
        # The user would not wait for the search, and Python cannot shut down around its native code.
        os._exit(status)
    # Python would spend its last moments looking for garbage among all that numba has loaded.
    atexit.register(gc.freeze)
    return status


def _run(args: Namespace) -> int:
    try:
        status: int = args.run(args)
        return status
    except CommandError as error:
        note(*(f"error: {message}" for message in error.messages))
        return error.status
    except KeyboardInterrupt:
        note("error: interrupted")
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python's last flush must not complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        if os.environ.get("EMUPLAN_TRACEBACK"):
            raise
        note(
            f"error: {type(error).__name__}: {error}", "This was unexpected. EMUPLAN_TRACEBACK=1 shows where."
        )
    return FAILURE
