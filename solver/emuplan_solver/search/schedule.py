"""Which method runs when, on one independent part of a problem.

Effort is counted in moves and pricing rounds, never in seconds, so the same input and seed take the
same course on any machine and any number of threads.
"""

from collections.abc import Iterator

from emuplan.v1 import solve_pb2
from emuplan_solver.flows.call_bound import CallBound
from emuplan_solver.flows.task_bound import TaskBound
from emuplan_solver.heuristics.recovery import Recovering
from emuplan_solver.network.context import Context, Method, MethodOf, side_by_side
from emuplan_solver.railway.goals import COVERAGE, Goal
from emuplan_solver.search.methods import Methods, Turn
from emuplan_solver.search.params import SearchParams
from emuplan_solver.state.routes import Routes


def to_proof(methods: Methods) -> Iterator[Turn]:
    """The search takes these turns until the best plan meets its bounds."""
    context, params, railway = methods.context, methods.params, methods.context.railway
    yield methods.first_annealing(params.quick_moves, params.first_km_pull), 0
    if not railway.has_choices:
        yield methods.count_bound, 0
    if railway.rules.dated and methods.recovering.earlier is None:
        yield from recovery_turns(context, params, None)
    yield from _flow_opening(methods) if methods.by_flows else _route_opening(methods)
    for effort in methods.efforts():
        only_changes_open = context.incumbent.open_goal() == Goal.CHANGES
        yield from _turns(effort, *[methods.recovering] * railway.rules.dated)
        yield from _turns(effort, *(_flow_round if methods.by_flows else _route_round)(methods, effort))
        if only_changes_open and not methods.is_small:
            return  # a planner who plans again is waiting; the plan says how many more might be kept


def recovery_turns(context: Context, params: SearchParams, earlier: Routes | None) -> Iterator[Turn]:
    """For what a dated plan misses. With an earlier plan they come before all others."""
    recovering = Recovering(context, params.recovery, earlier)
    yield side_by_side(recovering, CallBound(context)), 0
    for effort in range(1, min(params.repair_runs // context.railway.run_count, 3)):
        yield recovering, effort


def _flow_opening(methods: Methods) -> Iterator[Turn]:
    if methods.context.railway.rules.dated:  # no flow knows what real units have left of their limits
        yield methods.first_annealing(methods.params.dated_moves, methods.params.later_km_pull), 0
    yield from _turns(0, side_by_side(methods.flow_bound, methods.formations), methods.tree)


def _route_opening(methods: Methods) -> Iterator[Turn]:
    params, network, root = methods.params, methods.context.network, methods.root
    is_cyclic = not network.railway.rules.dated
    if methods.long_routes and is_cyclic:
        yield TaskBound(methods.context), 0
    if methods.is_small or methods.long_routes:
        yield methods.first_annealing(params.first_moves * (1 + methods.long_routes), params.later_km_pull), 0
    if methods.long_routes and is_cyclic:
        # Generating long routes takes time that grows faster than the runs, and annealing does not.
        yield from _turns(1, *[methods.later_annealing] * (network.run_count // params.runs_a_try))
    rough_dive = MethodOf(solve_pb2.STAGE_DIVING, methods.diving.rough_dive)
    yield from _turns(0, methods.tree, root)
    if is_cyclic or methods.context.incumbent.open_goal() not in COVERAGE:
        yield side_by_side(root, rough_dive), 0
    else:  # annealing has missed much, as it does with home depots, so the dive gets every thread
        yield from _turns(0, rough_dive, root)
    yield side_by_side(methods.dives, methods.bounding), 0


def _flow_round(methods: Methods, effort: int) -> list[Method]:
    dives = [methods.formations] * methods.params.flow_dives * effort
    return [*dives[:1], methods.flow_bound, *dives[1:], methods.later_annealing, methods.tree]


def _route_round(methods: Methods, effort: int) -> list[Method]:
    annealing, diving = [methods.later_annealing] * (methods.is_small or methods.long_routes), methods.diving
    if diving.is_large:
        nearby = MethodOf(solve_pb2.STAGE_IMPROVING, lambda _: diving.in_neighbourhoods(effort)[:1])
        return [side_by_side(nearby, methods.bounding), methods.tree, *annealing, *methods.improving(effort)]
    return [methods.bounding, methods.tree, *annealing * effort, *methods.improving(effort)]


def _turns(effort: int, *methods: Method) -> list[Turn]:
    return [(method, effort) for method in methods]
