"""Runs of a dated problem that are covered, but short of seats."""

from collections.abc import Iterator

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.dating.findings.case import Case
from emuplan_solver.railway.formations import FormationFinder
from emuplan_solver.support.words import counted


def find_short_of_seats(case: Case) -> Iterator[pb.Finding]:
    finder, trains = FormationFinder(case.problem), {one.id: one for one in case.problem.timetable.trains}
    missing = {(one.train, one.day): one.missing_seats for one in case.plan.formations if one.missing_seats}
    fewest = {name: int(finder.of(trains[name]).missing_seats.min()) for name in {run[0] for run in missing}}
    if runs := [run for run in missing if fewest[run[0]]]:
        seats = sum(fewest[name] for name, _ in runs)
        message = (
            "No formation within the limits on units, length and types has enough seats for "
            f"{case.name(runs)}: at best {counted(seats, 'seat')} too few"
        )
        names = dict.fromkeys(name for name, _ in runs)
        yield pb.Finding(kind=pb.FINDING_KIND_FORMATION_TOO_SMALL, message=message, trains=names, count=seats)
    if runs := [run for run in missing if missing[run] > fewest[run[0]]]:
        seats = sum(missing[run] - fewest[run[0]] for run in runs)
        cause = _likely_cause(case.plan)
        message = f"Larger formations would seat {seats:,} more on {case.name(runs)}, but {cause}"
        names = dict.fromkeys(name for name, _ in runs)
        yield pb.Finding(kind=pb.FINDING_KIND_SEATS_SHORT, message=message, trains=names, count=seats)


def _likely_cause(plan: pb.Plan) -> str:
    order = [goal for goal in plan.goal_order if goal != pb.GOAL_MISSED_HAND_OVERS]
    if pb.GOAL_MISSING_SEATS in order[1:]:
        return "the goal order puts other goals before seats"
    if plan.bounds.missing_seats < plan.missing_seats:
        return "the search found no way to get the units there; a longer one may"
    return "the units that there are, their limits and the depots allow no way to get them there"
