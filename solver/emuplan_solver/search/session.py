"""One solve: the search on a thread of its own, watched from the caller's."""

import atexit
import dataclasses
import threading
import weakref
from concurrent.futures import Future
from contextvars import copy_context

import numpy as np

from emuplan.v1 import plan_pb2, problem_pb2
from emuplan_solver.dating import aligned, split_history
from emuplan_solver.dating.splitting import Split
from emuplan_solver.flows.ideal_routes import find_ideal_routes
from emuplan_solver.output.plan import PlanWriter
from emuplan_solver.railway.calls import Spent
from emuplan_solver.railway.goals import Goal, GoalOrder
from emuplan_solver.railway.parts import independent_parts
from emuplan_solver.railway.problem import Problem
from emuplan_solver.railway.reading import read_problem
from emuplan_solver.search.params import SearchParams
from emuplan_solver.search.reporter import Reporter
from emuplan_solver.search.request import Listeners, Request
from emuplan_solver.search.search import Search, search_parts
from emuplan_solver.search.stopping import Cancellation, TimeLimit
from emuplan_solver.state.control import Control
from emuplan_solver.state.earlier_duties import read_earlier_duties
from emuplan_solver.state.earlier_plan import EarlierPlan, read_earlier_plan
from emuplan_solver.support.cores import available_cores

_MOST_THREADS = 64
_MOST_PARTS = 64  # more are bundled, since each has a fixed cost of some hundredths of a second
_WRITING_A_TRIP = 1.5e-4  # seconds to write and check a plan, until that has been measured
_UNWINDING = 60  # seconds at most; a stopped search ends at its next look at the stop flag
_searches: weakref.WeakSet[threading.Thread] = weakref.WeakSet()


@atexit.register
def _let_searches_unwind() -> None:
    """A thread that comes back from native code while Python shuts down can abort the process."""
    for thread in list(_searches):
        thread.join(_UNWINDING)


def run_session(request: Request, listeners: Listeners, began: float, params: SearchParams) -> plan_pb2.Plan:
    if not request.options.fixed_until:
        return _solve(request, listeners, began, params, None)
    # Only what may still change is searched, and each plan is given its history.
    split = split_history(request.problem, request.previous_plan, request.options.fixed_until)
    start = request.start_plan
    if start is not None:
        start = split_history(request.problem, start, request.options.fixed_until).previous_plan
    rest = Request(split.problem, request.options, split.previous_plan, start)
    if on_progress := listeners.on_progress:
        listeners = listeners._replace(on_progress=lambda progress: on_progress(split.progress(progress)))
    if on_plan := listeners.on_plan:
        listeners = listeners._replace(on_plan=lambda plan: on_plan(split.with_whole_search(plan)))
    return split.with_whole_search(_solve(rest, listeners, began, params, split))


def _read_earlier(message: problem_pb2.Problem, problem: Problem, plan: plan_pb2.Plan) -> EarlierPlan:
    if problem.railway.rules.dated:
        return read_earlier_duties(problem, aligned(plan, message))
    return read_earlier_plan(problem, plan)


def _solve(
    request: Request, listeners: Listeners, began: float, params: SearchParams, split: Split | None
) -> plan_pb2.Plan:
    spent = Spent(frozenset(split.used_units), split.used_tasks, split.used_places) if split else None
    options, problem = request.options, read_problem(request.problem, spent)
    previous, start = (
        None if plan is None else _read_earlier(request.problem, problem, plan)
        for plan in (request.previous_plan, request.start_plan)
    )
    railway = problem.railway if previous is None else problem.railway.replanning(previous.trip_pairs)
    order, ideal = GoalOrder.of(railway, options, replanning=previous is not None), find_ideal_routes(railway)
    if Goal.BUFFER in order.goals and Goal.DISTANCE in order.before(Goal.BUFFER):
        railway = railway._replace(rules=railway.rules._replace(distance_first=True))
    if options.HasField("extra_units"):
        railway = railway._replace(unit_limit=ideal.units() + options.extra_units)

    control = Control(min(options.threads or available_cores(), _MOST_THREADS))
    part = independent_parts(railway) % _MOST_PARTS
    # A large part keeps a gap, which each of the others would have to allow for in its bounds.
    part *= np.bincount(part).max() <= params.bounding.large_runs
    parts = [Search(railway, np.flatnonzero(part == k), k, order, control) for k in range(part.max() + 1)]
    for each in parts:
        each.begin_with(ideal, [plan.routes for plan in (previous, start) if plan is not None])
    writer = PlanWriter(
        request.problem,
        dataclasses.replace(problem, railway=railway),
        [each.runs for each in parts],
        ideal,
        previous,
        options.rotation_shape,
        with_history=split.joined if split else None,
    )
    writing = _WRITING_A_TRIP * len(railway.own_trips) * (1 + railway.rules.dated + (split is not None))
    limit = TimeLimit(began, options.time_limit_seconds, writing)
    reporter, outcome = Reporter(control, writer, listeners, limit), Future[None]()

    def work() -> None:
        try:
            control.check()
            search_parts(parts, params, options, control)
        except BaseException as failure:
            if not control.stopped:  # whatever a stopped search raises, its best plan stands
                outcome.set_exception(failure)
                return
        outcome.set_result(None)

    if listeners.cancel is not None and listeners.cancel.is_set():
        control.stop(plan_pb2.STOP_REASON_CANCELLED)
    thread = threading.Thread(target=copy_context().run, args=(work,), name="emuplan-search", daemon=True)
    _searches.add(thread)
    thread.start()
    try:
        reporter.watch(outcome, [Cancellation(listeners.cancel), limit])
    finally:
        control.close()
    return reporter.final_plan()
