"""The solver's door. The search, with numba and SCIP behind it, is loaded only when it is needed."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import wait
from contextlib import nullcontext

from emuplan.v1 import plan_pb2, problem_pb2, solve_pb2
from emuplan_solver.search.loading import shared_loading
from emuplan_solver.search.request import Listeners, Request
from emuplan_solver.validate import InvalidProblemError, validate

_TICK, _LOADING_INTERVAL = 0.02, 0.5  # seconds between looks at `cancel`, and between messages, while loading
_FREE_LOADING, _MOST_CHARGED = 0.3, 2.0  # seconds


def solve(
    problem: problem_pb2.Problem,
    options: solve_pb2.SolveOptions | None = None,
    *,
    previous_plan: plan_pb2.Plan | None = None,
    start_plan: plan_pb2.Plan | None = None,
    on_progress: Callable[[solve_pb2.Progress], None] | None = None,
    on_plan: Callable[[plan_pb2.Plan], None] | None = None,
    cancel: threading.Event | None = None,
) -> plan_pb2.Plan:
    """Plans the problem, and returns a checked plan with true bounds however the search ends.

    `previous_plan` is re-planned: as many of its connections are kept as the counts allow.
    `start_plan` is only a plan to beat. The callbacks run on the calling thread, and `on_plan` gets
    better plans as they come. Setting `cancel` ends the search with the best plan so far, even
    while the kernels compile. Loading them uses up at most a third of the time limit, and at most 2 s.

    Raises:
        InvalidProblemError: with every faulty field.
    """
    called, options = time.monotonic(), options or solve_pb2.SolveOptions()
    if faults := validate(problem, options):
        raise InvalidProblemError(faults)
    validated, listeners = time.monotonic(), Listeners(on_progress, on_plan, cancel)
    loaded, compiled = await_kernels(on_progress, lambda: cancel is not None and cancel.is_set(), called)

    from emuplan_solver.search.params import SearchParams
    from emuplan_solver.search.session import run_session
    from emuplan_solver.support.compiled import without_compiling

    # Loading counts towards the time limit, but must leave most of it to the search.
    loading_time = time.monotonic() - validated
    charged = min(max(loading_time - _FREE_LOADING, 0), options.time_limit_seconds / 3, _MOST_CHARGED)
    request, began = Request(problem, options, previous_plan, start_plan), called + loading_time - charged
    if on_progress is not None:
        on_progress(_early_progress(time.monotonic() - called if compiled else 0))
        if compiled:
            listeners = listeners._replace(on_progress=_later_by(began - called, on_progress))
    with nullcontext() if loaded else without_compiling():
        return run_session(request, listeners, began, SearchParams())


def warm_up() -> None:
    """Loads the compiled kernels, so that the next solve starts at once. Compiles them if need be."""
    with shared_loading() as loading:
        loading.outcome.result()


def await_kernels(
    on_progress: Callable[[solve_pb2.Progress], None] | None, cancelled: Callable[[], bool], called: float
) -> tuple[bool, bool]:
    """Only compiling can be cancelled. Returns whether the kernels are loaded, and whether any compiled."""
    compilation, due = None, called
    with shared_loading() as loading:
        while not loading.outcome.done():
            now, latest = time.monotonic(), loading.compilation
            if on_progress is not None and (now >= due or latest is not compilation):
                on_progress(_early_progress(0 if latest is None else now - called, latest))
                due = now + _LOADING_INTERVAL
            compilation = latest
            if compilation is not None and cancelled():
                return False, True
            wait([loading.outcome], _TICK)
    loading.outcome.result()
    return True, compilation is not None


def _later_by(
    seconds: float, send: Callable[[solve_pb2.Progress], None]
) -> Callable[[solve_pb2.Progress], None]:
    def send_later(progress: solve_pb2.Progress) -> None:
        progress.elapsed_seconds += seconds
        send(progress)

    return send_later


def _early_progress(seconds: float, compilation: solve_pb2.Compilation | None = None) -> solve_pb2.Progress:
    return solve_pb2.Progress(
        stage=solve_pb2.STAGE_IDEAL_ROUTES if compilation is None else solve_pb2.STAGE_COMPILING,
        compilation=compilation,
        elapsed_seconds=seconds,
        iteration=0,
        bounds=plan_pb2.Bounds(uncovered_trains=0, units=0, maintenance_tasks=0, empty_km=0),
        columns_added=0,
        columns_total=0,
        nodes_explored=0,
        nodes_open=0,
    )
