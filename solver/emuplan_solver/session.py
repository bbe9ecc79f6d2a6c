"""One solve: the search on a thread of its own, watched from the caller's."""

import atexit
import dataclasses
import threading
import weakref
from collections.abc import Callable

from emuplan.v1 import plan_pb2, problem_pb2, solve_pb2
from emuplan_solver.control import Control, Stopped
from emuplan_solver.cores import available_cores
from emuplan_solver.earlier_plan import read_earlier_plan
from emuplan_solver.goals import GoalOrder
from emuplan_solver.ideal import find_ideal_routes
from emuplan_solver.output.plan import PlanWriter
from emuplan_solver.problem import read_problem
from emuplan_solver.reporter import Reporter
from emuplan_solver.search import Search
from emuplan_solver.standing import Standing

_searches: weakref.WeakSet[threading.Thread] = weakref.WeakSet()
_UNWINDING = 0.5  # seconds


@atexit.register
def _let_searches_unwind() -> None:
    """A thread that comes back from native code while Python shuts down can abort the process."""
    for thread in list(_searches):
        thread.join(_UNWINDING)


def run_session(
    message: problem_pb2.Problem,
    options: solve_pb2.SolveOptions,
    earlier: tuple[plan_pb2.Plan | None, plan_pb2.Plan | None],
    listeners: tuple[Callable[[solve_pb2.Progress], None] | None, Callable[[plan_pb2.Plan], None] | None],
    cancel: threading.Event | None,
    began: float,
) -> plan_pb2.Plan:
    """`earlier` is the previous plan and the start plan; `listeners` take progress and plans."""
    problem = read_problem(message)
    previous, start = (None if plan is None else read_earlier_plan(problem, plan) for plan in earlier)
    railway = problem.railway
    ideal = find_ideal_routes(railway)
    if options.HasField("extra_units"):
        railway = railway._replace(unit_limit=min(ideal.units + options.extra_units, 2**31 - 1))
    if previous is not None:
        railway = railway._replace(
            connections=railway.connections._replace(previous=previous.links["successor"].copy())
        )
    problem = dataclasses.replace(problem, railway=railway)

    order = GoalOrder.of(options, replanning=previous is not None)
    control, standing = Control(min(options.threads or available_cores(), 64)), Standing(railway, order)
    search = Search(railway, standing, control, options)
    search.begin_with(ideal.units, [plan.links for plan in (previous, start) if plan is not None])
    finished, failures = threading.Event(), []

    def work() -> None:
        try:
            search.run()
        except Stopped:
            pass
        except BaseException as failure:
            if not control.stopped:
                failures.append(failure)
        finally:
            finished.set()

    writer = PlanWriter(message, problem, order, ideal, previous)
    reporter = Reporter(control, standing, writer, options, began, *listeners, cancel)
    thread = threading.Thread(target=work, name="emuplan-search", daemon=True)
    _searches.add(thread)
    thread.start()
    try:
        reporter.watch(finished)
    finally:
        control.close()
    if failures:
        raise failures[0]
    return reporter.final_plan()
