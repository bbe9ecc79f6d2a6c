"""Runs one search, in this process or on a server, with progress shown and Ctrl-C keeping the best plan."""

import signal
import threading
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from emuplan_cli.console.errors import CommandError, InputError
from emuplan_cli.running.solve_arguments import add_option_arguments, add_server_arguments, read_options

if TYPE_CHECKING:
    from emuplan.v1.plan_pb2 import Plan
    from emuplan.v1.problem_pb2 import Problem
    from emuplan.v1.solve_pb2 import SolveOptions

SEARCH_THREAD = "emuplan-search"
_NO_LIMIT_HINT = "This search has no time limit. Ctrl-C stops it and keeps the best plan."
_POLL_SECONDS = 0.05
# One key press can arrive twice, from the terminal and from a wrapper that passes signals on.
_ECHO_SECONDS = 0.2


def add_solve_arguments(parser: ArgumentParser) -> None:
    """Adds the flags that `run_solve` reads."""
    add_option_arguments(parser)
    add_server_arguments(parser, required=False)


def run_solve(
    problem: "Problem",
    args: Namespace,
    *,
    options: "SolveOptions | None" = None,
    previous_plan: "Plan | None" = None,
) -> "Plan":
    """Solves with `options`, or else the flags' own. After Ctrl-C the stop reason is CANCELLED."""
    from emuplan_cli.schedule.goals import Scope
    from emuplan_cli.text.progress import progress_display

    cancel = threading.Event()
    request = (problem, read_options(args) if options is None else options)
    hint = "" if request[1].time_limit_seconds or request[1].fixed_until else _NO_LIMIT_HINT
    with _solver(args) as solve, progress_display(hint, Scope.of(problem)) as display:
        search = _Search(
            lambda on_plan: solve(
                *request,
                previous_plan=previous_plan,
                on_progress=display.show,
                on_plan=on_plan,
                cancel=cancel,
            )
        )
        with noted_interruptions() as interruptions:
            search.start()
            while search.is_alive() and len(interruptions) < 2:
                if interruptions and display.compiling:
                    break  # there is no plan to wait for
                if interruptions and not cancel.is_set():
                    cancel.set()
                    display.tell("Stopping with the best plan so far. Press Ctrl-C again not to wait.")
                search.join(_POLL_SECONDS)
        return search.result()


class _Search(threading.Thread):
    """The search stays in native code for long stretches, where the main thread would not see a signal."""

    def __init__(self, solve: "Callable[[Callable[[Plan], None]], Plan]") -> None:
        super().__init__(name=SEARCH_THREAD, daemon=True)
        self._solve = solve
        self._best: Plan | None = None
        self._outcome: Plan | BaseException | None = None

    def run(self) -> None:
        try:
            self._outcome = self._solve(self._keep)
        except BaseException as error:
            self._outcome = error

    def _keep(self, plan: "Plan") -> None:
        self._best = plan

    def result(self) -> "Plan":
        """The search's plan, or its best so far if it still runs."""
        from emuplan.v1.plan_pb2 import STOP_REASON_CANCELLED, Plan

        if isinstance(self._outcome, BaseException):
            raise self._outcome
        if self._outcome is not None:
            return self._outcome
        if self._best is None:
            raise CommandError("interrupted before the first plan was found")
        plan = Plan()
        plan.CopyFrom(self._best)
        plan.stop_reason = STOP_REASON_CANCELLED
        return plan


@contextmanager
def _solver(args: Namespace) -> "Iterator[Callable[..., Plan]]":
    if args.server is not None:
        from emuplan_cli.running.connecting import connect

        with connect(args) as client:
            yield client.solve
        return
    if args.tls or args.tls_name or args.tls_ca or args.client_cert or args.client_key or args.token_file:
        raise InputError("the TLS and token flags need --server")
    from emuplan_solver import InvalidProblemError, solve

    try:
        yield solve
    except InvalidProblemError as error:
        raise InputError(*(f"{fault.field}: {fault.description}" for fault in error.faults)) from error


@contextmanager
def noted_interruptions() -> Iterator[list[float]]:
    """Collects the times of Ctrl-C and SIGTERM, in place of their usual effect."""
    times: list[float] = []

    def record(*_: Any) -> None:
        if not times or time.monotonic() - times[-1] > _ECHO_SECONDS:
            times.append(time.monotonic())

    usual = {number: signal.signal(number, record) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield times
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
