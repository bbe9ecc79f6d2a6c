"""The solver's door. The search, with numba and SCIP behind it, is loaded only when it is needed."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait

from emuplan.v1 import plan_pb2, problem_pb2, solve_pb2
from emuplan_solver.search.request import Listeners, Request
from emuplan_solver.validate import InvalidProblemError, validate

_LOADING_INTERVAL = 0.5  # seconds between messages while the kernels load or compile
_FREE_LOADING, _MOST_CHARGED = 0.3, 2.0  # seconds
_loading_lock = threading.Lock()
_loading: Future[None] | None = None
_compiling = threading.Event()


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
    better plans as they come. Setting `cancel` ends the search with the best plan so far.
    Loading or compiling the kernels uses up at most a third of the time limit, and at most 2 s.

    Raises:
        InvalidProblemError: with every faulty field.
    """
    called, options = time.monotonic(), options or solve_pb2.SolveOptions()
    if faults := validate(problem, options):
        raise InvalidProblemError(faults)
    validated, loading = time.monotonic(), _start_loading()
    while not loading.done():
        if on_progress is not None:
            stage = solve_pb2.STAGE_COMPILING if _compiling.is_set() else solve_pb2.STAGE_IDEAL_ROUTES
            on_progress(_early_progress(stage))
        wait([loading], _LOADING_INTERVAL)
    loading.result()
    if on_progress is not None:
        on_progress(_early_progress(solve_pb2.STAGE_IDEAL_ROUTES))

    from emuplan_solver.search.schedule import SearchParams
    from emuplan_solver.search.session import run_session

    # Loading counts towards the time limit, but must leave most of it to the search.
    loading_time = time.monotonic() - validated
    charged = min(max(loading_time - _FREE_LOADING, 0), options.time_limit_seconds / 3, _MOST_CHARGED)
    request, began = Request(problem, options, previous_plan, start_plan), called + loading_time - charged
    return run_session(request, Listeners(on_progress, on_plan, cancel), began, SearchParams())


def warm_up() -> None:
    """Loads the compiled kernels, so that the next solve starts at once. Compiles them if need be."""
    _start_loading().result()


def _start_loading() -> Future[None]:
    global _loading
    with _loading_lock:
        if _loading is None:
            _loading = Future()
            threading.Thread(target=_load, args=(_loading,), name="emuplan-load", daemon=True).start()
        return _loading


def _load(loading: Future[None]) -> None:
    try:
        from emuplan_solver.search.kernels import load_kernels

        load_kernels(on_compile=_compiling.set)
    except BaseException as failure:
        loading.set_exception(failure)
    else:
        loading.set_result(None)


def _early_progress(stage: "solve_pb2.Stage.ValueType") -> solve_pb2.Progress:
    return solve_pb2.Progress(
        stage=stage,
        elapsed_seconds=0,
        iteration=0,
        bounds=plan_pb2.Bounds(uncovered_trains=0, units=0, maintenance_tasks=0, empty_km=0),
        columns_added=0,
        columns_total=0,
        nodes_explored=0,
        nodes_open=0,
    )
