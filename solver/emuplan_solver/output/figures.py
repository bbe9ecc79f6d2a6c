"""The paper's figures: units and tasks by depot and fleet, use of capacities, distance at maintenance."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from emuplan.v1 import plan_pb2
from emuplan_solver.railway.measures import KM, UNLIMITED
from emuplan_solver.railway.problem import Problem
from emuplan_solver.state.circulation import Circulation, Load

_DISTANCE_BANDS = 10


def figures_of(
    problem: Problem,
    plan: Circulation,
    rotations: Sequence[plan_pb2.Rotation],
    units: Counter[tuple[str, str, str]],
) -> plan_pb2.Figures:
    if not problem.railway.rules.maintained:
        return plan_pb2.Figures(depots=_depot_use(problem, plan))
    lengths = np.array([route.distance_km for rotation in rotations for route in rotation.routes])
    edges = np.round(np.linspace(0, problem.railway.fleets.max_distance.max() / KM, _DISTANCE_BANDS + 1), 6)
    counts = np.bincount(np.searchsorted(edges[1:-1], lengths), minlength=_DISTANCE_BANDS)
    return plan_pb2.Figures(
        fleets=_fleets_at_depots(problem, rotations, units),
        depots=_depot_use(problem, plan),
        mean_distance_at_maintenance_km=round(float(lengths.mean()), 6) if len(lengths) else 0.0,
        distance_at_maintenance=[
            plan_pb2.DistanceBand(from_km=edges[k], to_km=edges[k + 1], routes=counts[k])
            for k in range(_DISTANCE_BANDS)
        ],
    )


def formations_of(problem: Problem, plan: Circulation) -> list[plan_pb2.Formation]:
    railway, formed, names = problem.railway, plan.formed, problem.trip_names()
    if (
        len(railway.trips.units) == 2 * len(names) == 2 * railway.trips.most_units.sum()
        and not railway.trips.missing_seats.any()
    ):
        return []
    formations = {
        trip: plan_pb2.Formation(
            train=names[trip][0],
            day=names[trip][1],
            missing_seats=railway.trips.missing_seats[formed.formation[trip]],
            joins=bool(formed.joins[trip]),
            splits=bool(formed.splits[trip]),
        )
        for trip in np.flatnonzero(formed.units).tolist()
    }
    for run in np.sort(plan.routes.run):
        formations[railway.runs.trip[run]].emu_types.append(problem.fleets[railway.runs.fleet[run]][0])
    return list(formations.values())


def _fleets_at_depots(
    problem: Problem, rotations: Sequence[plan_pb2.Rotation], units: Counter[tuple[str, str, str]]
) -> list[plan_pb2.FleetAtDepot]:
    tasks = Counter(
        (route.end_depot, rotation.emu_type, rotation.company)
        for rotation in rotations
        for route in rotation.routes
    )
    return [
        plan_pb2.FleetAtDepot(
            depot=key[0], emu_type=key[1], company=key[2], units=units[key], maintenance_tasks=tasks[key]
        )
        for key in sorted(tasks, key=lambda key: (problem.depots.index(key[0]), key))
    ]


def _depot_use(problem: Problem, plan: Circulation) -> list[plan_pb2.DepotUse]:
    depots, load = problem.railway.depots, Load.of(problem.railway, plan.routes.run, plan.links)
    return [
        plan_pb2.DepotUse(
            depot=problem.depots[depot],
            day=day,
            maintenance_tasks=load.tasks[depot, day],
            maintenance_capacity=_stated(depots.maintenance_capacity[depot]),
            stabling_places=load.places[depot, day],
            stabling_capacity=_stated(depots.stabling_capacity[depot]),
        )
        for depot in range(len(problem.depots))
        for day in range(problem.railway.rules.period_days)
    ]


def _stated(capacity: int) -> int | None:
    return None if capacity == UNLIMITED else capacity
