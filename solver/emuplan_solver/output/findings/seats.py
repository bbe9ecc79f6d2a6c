"""Trains that are covered, but short of seats."""

from collections.abc import Iterator

import numpy as np

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.output.findings.case import Case
from emuplan_solver.output.findings.resources import used_up_units
from emuplan_solver.support.arrays import ints
from emuplan_solver.support.words import counted


def find_short_of_seats(case: Case, plan: pb.Plan) -> Iterator[pb.Finding]:
    trips, names = case.railway.trips, case.problem.trip_names()
    stated = {(formation.train, formation.day): formation.missing_seats for formation in plan.formations}
    missing = ints([stated.get(names[trip], 0) for trip in case.runs.trip])
    fewest = trips.fewest_missing[case.runs.trip]
    unavoidable = np.minimum(missing, fewest)
    if runs := np.flatnonzero(unavoidable).tolist():
        message = (
            "No formation within the limits on units, length and types has enough seats for "
            f"{case.name(runs)}: at best {counted(unavoidable.sum(), 'seat')} too few"
        )
        yield case.finding(pb.FINDING_KIND_FORMATION_TOO_SMALL, message, runs, count=unavoidable.sum())
    if runs := np.flatnonzero(missing > unavoidable).tolist():
        seats, cause = (missing - unavoidable).sum(), _likely_cause(case, plan)
        message = f"Larger formations would seat {seats:,} more on {case.name(runs)}, but {cause}"
        yield case.finding(pb.FINDING_KIND_SEATS_SHORT, message, runs, count=seats)


def _likely_cause(case: Case, plan: pb.Plan) -> str:
    order = list(plan.goal_order)
    if order.index(pb.GOAL_MISSING_SEATS):
        return "the goal order puts other goals before seats"
    if limits := [f"{words[0].lower()}{words[1:]}" for words, _, _ in used_up_units(case, plan)]:
        return "; ".join(limits)
    if plan.bounds.missing_seats < plan.missing_seats:
        return "the search found no way to get the units there; a longer one may"
    return "the times to turn and couple, the limits and the depots allow no way to get the units there"
