"""The units and capacities that a plan has used up, where uncovered trains could have needed them.

That more of one would cover more is likely but not proven, and the messages say so.
"""

from collections.abc import Iterator

import numpy as np

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.output.findings.case import Case
from emuplan_solver.railway.measures import DAY
from emuplan_solver.support.arrays import ints
from emuplan_solver.support.words import counted


def find_used_up(case: Case, plan: pb.Plan, runs: list[int]) -> Iterator[pb.Finding]:
    yield from _find_unit_limits(case, plan, runs)
    yield from _find_full_depots(case, plan, runs)


def used_up_units(case: Case, plan: pb.Plan) -> Iterator[tuple[str, int, str]]:
    """Each limit on units that the plan has about reached: in words, as a number, and its type if any."""
    limits = []
    for fleet in case.fleets:
        name = case.problem.fleets[fleet]
        own = sum(
            rotation.units for rotation in plan.rotations if (rotation.emu_type, rotation.company) == name
        )
        subject = "The fleet has" if len(case.fleets) == 1 else f"Type {name[0]} has"
        limits.append((subject, int(case.problem.railway.fleets.limit[fleet]), own, name[0]))
    if plan.HasField("unit_limit"):
        limits.append(
            ("The option extra_units allows", plan.unit_limit, sum(r.units for r in plan.rotations), "")
        )
    # One more route can tie up a unit for this many days, so a few spare units may still be too few.
    route_days = (min(int(case.limits.max_duration), 3 * DAY) + case.limits.maintenance) // DAY + 1
    for subject, limit, used, emu_type in limits:
        if (limit - used) * case.rules.period_days < route_days:
            taken = "and none is left" if used == limit else f"and the {limit - used} left may be too few"
            yield f"{subject} {counted(limit, 'unit')}, {taken}", limit, emu_type


def _find_unit_limits(case: Case, plan: pb.Plan, runs: list[int]) -> Iterator[pb.Finding]:
    for words, limit, emu_type in used_up_units(case, plan):
        named = {"emu_type": emu_type} if emu_type else {}
        yield case.finding(
            pb.FINDING_KIND_UNIT_LIMIT, f"{words} for {case.name(runs)}", runs, count=limit, **named
        )


def _find_full_depots(case: Case, plan: pb.Plan, runs: list[int]) -> Iterator[pb.Finding]:
    railway, open_runs = case.problem.railway, ints(runs)
    number = {name: k for k, name in enumerate(case.problem.depots)}
    tasks_full: dict[int, list[int]] = {}
    places_full: dict[int, list[int]] = {}
    for use in plan.figures.depots:
        depot = number[use.depot]
        if case.maintains[depot] and use.maintenance_tasks >= railway.depots.maintenance_capacity[depot]:
            tasks_full.setdefault(depot, []).append(use.day)
        if use.stabling_places >= railway.depots.stabling_capacity[depot]:
            places_full.setdefault(depot, []).append(use.day)

    # Which depot a train would have used is unknown unless it is next to one, or all of them are full.
    all_full = len(tasks_full) == np.count_nonzero(case.maintains)
    for kind, full, capacities, noun, anywhere in (
        (
            pb.FINDING_KIND_MAINTENANCE_CAPACITY,
            tasks_full,
            railway.depots.maintenance_capacity,
            "maintenance task",
            all_full,
        ),
        (
            pb.FINDING_KIND_STABLING_CAPACITY,
            places_full,
            railway.depots.stabling_capacity,
            "stabling place",
            False,
        ),
    ):
        for depot, days in full.items():
            leg_in = railway.legs_in.number[:, depot][case.runs.destination[open_runs]]
            leg_out = railway.legs_out.number[:, depot][case.runs.origin[open_runs]]
            if near := runs if anywhere else open_runs[(leg_in > 0) | (leg_out > 0)].tolist():
                name, capacity = case.problem.depots[depot], int(capacities[depot])
                message = f"{name} has room for {counted(capacity, noun)} a day, and none is left"
                if len(days) < case.rules.period_days:
                    message += f" on {'day' if len(days) == 1 else 'days'} {', '.join(map(str, days))}"
                message += f"; more room may help to cover {case.name(near)}"
                yield case.finding(kind, message, near, depot=name, count=capacity)
