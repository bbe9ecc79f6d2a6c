"""Which method runs when after the proof, for the goals that break ties."""

from collections.abc import Iterator

from emuplan.v1 import solve_pb2
from emuplan_solver.network.context import MethodOf
from emuplan_solver.railway.goals import Goal
from emuplan_solver.search.methods import Methods, Turn
from emuplan_solver.support.arrays import Random


def after_proof(methods: Methods, keep_improving: bool) -> Iterator[Turn]:
    """An effort like the opening's, or until they are proven."""
    incumbent = methods.context.incumbent
    yield methods.distance_bound, 0
    yield from _tie_round(methods, 1, methods.params.tie_gap * (not keep_improving))
    for effort in methods.efforts() if keep_improving else ():
        if all(map(incumbent.is_proven, incumbent.order.goals)):
            return
        yield from _tie_round(methods, effort + 1, 0)


def _tie_round(methods: Methods, effort: int, gap: float) -> Iterator[Turn]:
    incumbent, runs = methods.context.incumbent, methods.context.railway.run_count
    if methods.by_flows:
        yield methods.flow_bound, effort
    by_routes = effort > 1 or methods.root.has_converged or runs <= methods.params.tie_runs
    if methods.by_flows or runs <= methods.params.tree.small or not by_routes:
        yield methods.polishing, effort
    else:
        is_first = True  # a dive for a later goal seldom keeps the value of one that is not proven
        for goal in (goal for goal in incumbent.order.ties if incumbent.gap(goal) > gap):
            yield from _tie_by_routes(
                methods, goal, effort, gap, is_first and goal not in incumbent.order.to_prove
            )
            is_first &= incumbent.is_proven(goal)
    if methods.is_small or effort > 1:
        yield methods.tree, effort
    if methods.is_small and methods.by_flows:
        yield methods.polishing, effort  # the tree knows nothing of couplings


def _tie_by_routes(methods: Methods, goal: Goal, effort: int, gap: float, with_dives: bool) -> Iterator[Turn]:
    incumbent = methods.context.incumbent
    while not methods.root.is_solved:
        yield methods.root, 0
    caps = incumbent.plan.goals

    def bound(random: Random) -> None:
        methods.diving.aim(goal, caps, random)
        methods.bounding.bound_tie(methods.diving.start, goal, caps, effort + 1)

    yield MethodOf(solve_pb2.STAGE_EMPTY_KM, lambda _: [bound, *methods.polishing.jobs(effort)[:1]]), effort
    for method in methods.improving(effort)[: None if effort > 1 else 1] if with_dives else []:
        if incumbent.gap(goal) > gap:
            yield MethodOf(solve_pb2.STAGE_EMPTY_KM, method.jobs), effort
