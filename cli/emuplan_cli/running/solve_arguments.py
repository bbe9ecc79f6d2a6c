"""The flags that steer a search and reach a server. Light, because `--help` imports it."""

import math
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from emuplan.v1.solve_pb2 import SolveOptions

_GOALS = {
    "seats": "GOAL_MISSING_SEATS",
    "units": "GOAL_UNITS",
    "tasks": "GOAL_MAINTENANCE_TASKS",
    "changes": "GOAL_CHANGES",
    "buffer": "GOAL_BUFFER",
    "empty-km": "GOAL_EMPTY_KM",
}
_ROTATION_SHAPES = {
    "short": "ROTATION_SHAPE_SHORT",
    "long": "ROTATION_SHAPE_LONG",
    "as-found": "ROTATION_SHAPE_AS_FOUND",
}
_SPELLED_OUT = {
    "missing-seats": "seats",
    "fleet-cost": "units",
    "maintenance-tasks": "tasks",
    "buffers": "buffer",
}


def _seconds(text: str) -> float:
    if not 0 <= (value := _number(text)) < math.inf:
        raise ArgumentTypeError(f"{text!r} is not a number of seconds, 0 or more")
    return value


def _fraction(text: str) -> float:
    value = _number(text[:-1]) / 100 if text.endswith("%") else _number(text)
    if not 0 <= value < 1:
        raise ArgumentTypeError(f"{text!r} is not a gap under 100%; write 1% or 0.01")
    return value


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def whole_number(text: str) -> int:
    """Reads a flag's count, which must fit a 32-bit field."""
    if not (text.isdecimal() and int(text) < 2**31):
        raise ArgumentTypeError(f"{text!r} is not a whole number from 0 to {2**31 - 1}")
    return int(text)


def moment(text: str) -> str:
    """Reads a flag's moment. A date alone is its midnight."""
    from emuplan_solver.validate.moments import moment_seconds

    written = text.strip().replace(" ", "T") + "T00:00" * (":" not in text)
    written = re.sub(r"T(?=[0-9]:)", "T0", written)
    try:
        moment_seconds(written[:10], written)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a moment, such as 2026-03-02T09:30") from None
    return written


def _goals(text: str) -> list[str]:
    names = [name.strip().lower().replace("_", "-") for name in text.split(",")]
    names = [_SPELLED_OUT.get(name, name) for name in names]
    if not set(names) <= set(_GOALS) or len(set(names)) < len(names):
        raise ArgumentTypeError(f"{text!r} is not a list of {', '.join(_GOALS)}, each at most once")
    return [_GOALS[name] for name in names]


# The flag, its field in SolveOptions, its reader, and the name of its value.
OPTION_FLAGS = (
    ("--time-limit", "time_limit_seconds", _seconds, "SECONDS", "stop then, with the best plan so far"),
    (
        "--gap-limit",
        "gap_limit",
        _fraction,
        "GAP",
        "stop once each count is this near its bound, as 1%% or 0.01",
    ),
    ("--seed", "seed", whole_number, "N", "the same input and seed give the same plan (0)"),
    ("--threads", "threads", whole_number, "N", "threads to use (the CPU quota, else all cores)"),
    ("--extra-units", "extra_units", whole_number, "N", "allow N units above the ideal, for fewer tasks"),
    ("--goal-order", "goal_order", _goals, "GOALS", f"the goals after coverage ({', '.join(_GOALS)})"),
)


def add_option_arguments(parser: ArgumentParser) -> None:
    """Adds a flag for each field of SolveOptions."""
    group = parser.add_argument_group("search")
    for flag, field, reader, metavar, meaning in OPTION_FLAGS:
        group.add_argument(flag, dest=field, type=reader, metavar=metavar, help=meaning)
    group.add_argument(
        "--rotation-shape",
        choices=tuple(_ROTATION_SHAPES),
        help="many short cycles, or few long ones for even wear; no goal changes (short)",
    )
    group.add_argument(
        "--keep-improving",
        action="store_const",
        const=True,
        help="after the proof, go on saving buffer minutes and empty km until the time is up",
    )


def read_options(args: Namespace) -> "SolveOptions":
    """Gives the options that the flags ask for."""
    from emuplan.v1.solve_pb2 import SolveOptions

    values = {field: getattr(args, field) for _, field, *_ in OPTION_FLAGS}
    values["rotation_shape"] = _ROTATION_SHAPES.get(args.rotation_shape)
    values["fixed_until"] = getattr(args, "fixed_until", None)
    return SolveOptions(keep_improving=args.keep_improving, **values)


def add_server_arguments(parser: ArgumentParser, *, required: bool) -> None:
    """Adds `--server` and the flags that secure the connection."""
    group = parser.add_argument_group("server")
    meaning = "the server's address" if required else "solve on this server, not in this process"
    group.add_argument("--server", metavar="HOST:PORT", required=required, help=meaning)
    group.add_argument("--tls", action="store_true", help="use TLS, which the next four flags imply")
    group.add_argument("--tls-name", metavar="NAME", help="the name in the server's certificate, if not HOST")
    for flag, meaning in (
        ("--tls-ca", "trust the server's certificate by this authority, not the usual ones"),
        ("--client-cert", "this client's certificate, for mutual TLS"),
        ("--client-key", "the private key of that certificate"),
        ("--token-file", "a file with the bearer token; or set EMUPLAN_TOKEN"),
    ):
        group.add_argument(flag, metavar="FILE", type=Path, help=meaning)
