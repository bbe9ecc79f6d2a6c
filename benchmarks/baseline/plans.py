"""Turns a solution of the compact program into a plan that the checker can judge."""

from collections import defaultdict

import numpy as np

from benchmarks.baseline.compact import CompactModel
from benchmarks.baseline.program import Ints, Result
from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.railway.measures import DAY, KM
from emuplan_solver.support.arrays import NONE


def write_plan(model: CompactModel, result: Result, solution: Ints) -> pb.Plan:
    """A plan with its goals, bounds and history, as the solver would state them."""
    chosen = _Choices(model, solution)
    plan = pb.Plan(
        uncovered_trains=[model.problem.trains[k] for k in np.flatnonzero(solution[model.uncovered])],
        empty_km=sum(
            int(arcs.distance @ solution[variables]) / KM
            for arcs, variables in (
                (model.connections, model.connects),
                (model.starts, model.starts_at),
                (model.ends, model.ends_at),
            )
        ),
    )
    while chosen.start:
        plan.rotations.append(chosen.take_rotation())
    plan.units = sum(rotation.units for rotation in plan.rotations)
    plan.maintenance_tasks = sum(len(rotation.routes) for rotation in plan.rotations)

    # What the bound on the weighted sum leaves for each goal, once the goals before it are as in this plan.
    for_units = max(result.bound - len(plan.uncovered_trains) * model.uncovered_weight, 0)
    plan.bounds.uncovered_trains = result.bound // model.uncovered_weight
    plan.bounds.units = for_units // model.unit_weight
    plan.bounds.maintenance_tasks = max(for_units - plan.units * model.unit_weight, 0)
    for seconds, weighted in result.improvements:
        uncovered, rest = divmod(weighted, model.uncovered_weight)
        units, tasks = divmod(rest, model.unit_weight)
        best = pb.Goals(uncovered_trains=uncovered, units=units, maintenance_tasks=tasks)
        plan.search.history.add(elapsed_seconds=seconds, best=best)
    if result.proven_at is not None:
        plan.search.history.add(elapsed_seconds=result.proven_at, best=best, bounds=plan.bounds)
    return plan


class _Choices:
    def __init__(self, model: CompactModel, solution: Ints) -> None:
        self._model = model
        self.start, self._end, self._connection = (
            {int(trains[k]): int(k) for k in np.flatnonzero(solution[variables])}
            for trains, variables in (
                (model.starts.train, model.starts_at),
                (model.ends.train, model.ends_at),
                (model.connections.earlier, model.connects),
            )
        )
        self._after_maintenance = self._pair_routes()

    def _pair_routes(self) -> dict[int, int]:
        """Hands each pull-out a unit that is ready, and lets as few as possible wait over the night."""
        model, fleet = self._model, self._model.problem.railway.runs.fleet
        clocks = defaultdict(list)
        for train, k in self._end.items():
            clocks[fleet[train], model.ends.depot[k]].append((model.ready[k] % DAY, False, train))
        for train, k in self.start.items():
            clocks[fleet[train], model.starts.depot[k]].append((model.pull_out[k] % DAY, True, train))
        following = {}
        for events in clocks.values():
            ready: list[int] = []
            unserved = []
            for _, pulls_out, train in sorted(events):
                if not pulls_out:
                    ready.append(train)
                elif ready:
                    following[ready.pop()] = train
                else:
                    unserved.append(train)
            following.update(zip(ready, unserved, strict=True))
        return following

    def take_rotation(self) -> pb.Rotation:
        model, problem = self._model, self._model.problem
        runs, arcs = problem.railway.runs, model.connections
        train, start = first = next(iter(self.start.items()))
        emu_type, company = problem.fleets[runs.fleet[train]]
        rotation, shift = pb.Rotation(emu_type=emu_type, company=company), 0
        while self.start.pop(train, None) is not None:
            route = rotation.routes.add(start_depot=problem.depots[model.starts.depot[start]])
            while True:
                day = (
                    runs.departure[train] + shift + problem.night - problem.timetabled_departure[train]
                ) // DAY
                route.activities.add(kind=pb.ACTIVITY_KIND_TRAIN, train=problem.trains[train], day=day)
                if (k := self._connection.get(train)) is None:
                    break
                if arcs.depot[k] != NONE:
                    route.activities.add(kind=pb.ACTIVITY_KIND_STABLING, depot=problem.depots[arcs.depot[k]])
                shift += runs.arrival[train] + arcs.gap[k] - runs.departure[arcs.later[k]]
                train = int(arcs.later[k])
            route.end_depot = problem.depots[model.ends.depot[self._end[train]]]
            ready = model.ready[self._end[train]] + shift
            train = self._after_maintenance[train]
            start = self.start.get(train, first[1])
            shift = -((model.pull_out[start] - ready) // DAY) * DAY
        rotation.units = shift // DAY
        return rotation
