"""The arguments of a solve, in named groups."""

import threading
from collections.abc import Callable
from typing import NamedTuple

from emuplan.v1 import plan_pb2, problem_pb2, solve_pb2


class Request(NamedTuple):
    problem: problem_pb2.Problem
    options: solve_pb2.SolveOptions
    previous_plan: plan_pb2.Plan | None = None
    start_plan: plan_pb2.Plan | None = None


class Listeners(NamedTuple):
    on_progress: Callable[[solve_pb2.Progress], None] | None = None
    on_plan: Callable[[plan_pb2.Plan], None] | None = None
    cancel: threading.Event | None = None
