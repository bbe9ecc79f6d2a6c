"""Compares the activities that a route or a duty states with those that the rules imply."""

from collections.abc import Iterable
from typing import TypeVar

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.checker.breaches import Breaches
from emuplan_solver.checker.driving import Step
from emuplan_solver.checker.routes import DrivenRoute
from emuplan_solver.checker.rulebook import MM_PER_KM

_Item = TypeVar("_Item")
NAMES = {
    pb.ACTIVITY_KIND_STABLING: "stabling",
    pb.ACTIVITY_KIND_EMPTY_RUN: "empty run",
    pb.ACTIVITY_KIND_LEG_OUT: "leg out of a depot",
    pb.ACTIVITY_KIND_LEG_IN: "leg into a depot",
    pb.ACTIVITY_KIND_MAINTENANCE: "maintenance",
    pb.ACTIVITY_KIND_BOOKING: "booking",
}


def check_stated_activities(route: DrivenRoute, breaches: Breaches) -> None:
    """Any activity that the rules imply may be left out, but a stated one must be right and in its place."""
    if not route.drivable:
        return
    breaches.compare(route.place, route.stated, distance_km=route.millimetres / MM_PER_KM)
    # The wait between two routes may be written after the one or before the other.
    steps = [route.wait_before, *route.steps] if route.wait_before else route.steps
    true_groups = _split_after_trains((step.kind, step) for step in steps)
    stated_groups = _split_after_trains((a.kind, k) for k, a in enumerate(route.stated.activities))
    for group, positions in zip(true_groups, stated_groups, strict=True):
        for k in positions:
            activity, at = route.stated.activities[k], f"{route.place}.activities[{k}]"
            kinds = [step.kind for step in group]
            if activity.kind in kinds:
                step, *group = group[kinds.index(activity.kind) :]
                compare_activity(activity, step, at, breaches)
            else:
                stabled = activity.kind == pb.ACTIVITY_KIND_STABLING
                kind = pb.BREACH_KIND_STABLING if stabled else pb.BREACH_KIND_STATED_FIGURE
                breaches.add(kind, at, f"the unit has no {NAMES[activity.kind]} at this point of the route")


def _split_after_trains(items: Iterable[tuple[int, _Item]]) -> list[list[_Item]]:
    groups: list[list[_Item]] = [[]]
    for kind, item in items:
        groups[-1].append(item)
        if kind == pb.ACTIVITY_KIND_TRAIN:
            groups.append([])
    return groups


def compare_activity(activity: pb.Activity, step: Step, place: str, breaches: Breaches) -> None:
    breaches.compare(
        place,
        activity,
        depot=step.depot,
        origin=step.origin,
        destination=step.destination,
        start_seconds=step.start,
        end_seconds=step.end,
        distance_km=step.millimetres / MM_PER_KM,
        nights=len(step.nights),
    )
