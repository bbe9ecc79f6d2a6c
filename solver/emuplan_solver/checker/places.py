"""Gives the nights on a duty's ways to the stablings beside them."""

from itertools import groupby

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.checker.driving import Step, stabling
from emuplan_solver.checker.rulebook import Rulebook

LEGS = pb.ACTIVITY_KIND_LEG_IN, pb.ACTIVITY_KIND_LEG_OUT
_STABLING = pb.ACTIVITY_KIND_STABLING


def with_nights_on_ways(
    book: Rulebook, steps: list[Step], maintained_until: set[int], *, handed_over: bool
) -> list[Step]:
    """`steps` hold no train. `maintained_until` has the positions of the legs that end a maintenance."""
    steps, added = list(steps), 0
    groups = groupby(range(len(steps)), lambda k: steps[k].kind in LEGS)
    for way in [list(positions) for are_legs, positions in groups if are_legs]:
        first, after, count = way[0] + added, way[-1] + added + 1, len(steps)
        if not book.nights(steps[first].start, steps[after - 1].end):
            continue
        if way[0] not in maintained_until:
            _charge(book, steps, first, after)
        elif not _leads_to_event(steps, after, handed_over):
            _charge_depot_left(book, steps, first, after)
        added += len(steps) - count
    return steps


def _leads_to_event(steps: list[Step], after: int, handed_over: bool) -> bool:
    """Whether the way ends at a train, or just in time for a booking or the hand-over."""
    if after == len(steps):
        return steps[-1].kind == pb.ACTIVITY_KIND_LEG_OUT
    reached = steps[after]
    ends_duty = after == len(steps) - 1 and reached.kind == _STABLING and reached.start == reached.end
    return reached.kind == pb.ACTIVITY_KIND_BOOKING or (handed_over and ends_duty)


def _charge_depot_left(book: Rulebook, steps: list[Step], first: int, after: int) -> None:
    leg = steps[first]
    nights = book.nights(leg.start, steps[after - 1].end)
    if first and (left := steps[first - 1]).kind == _STABLING:
        steps[first - 1] = left._replace(nights=range(nights.start - len(left.nights), nights.stop))
    else:
        steps.insert(first, stabling(leg.depot, leg.start, leg.start, nights))


def _charge(book: Rulebook, steps: list[Step], first: int, after: int) -> None:
    """For a way that does not begin at a maintenance."""
    nights = book.nights(steps[first].start, steps[after - 1].end)
    left = steps[first - 1] if first and steps[first - 1].kind == _STABLING else None
    # A wait for the first moment to move is part of the way, unless the plan states it as a stabling.
    only_waits = left and left.stated is None and left.end == book.first_move and after < len(steps)
    if left and not only_waits:
        _charge_depot_left(book, steps, first, after)
    elif after < len(steps):
        reached = steps[after]
        if reached.kind == _STABLING:
            steps[after] = reached._replace(nights=range(nights.start, nights.stop + len(reached.nights)))
        elif reached.kind == pb.ACTIVITY_KIND_BOOKING or _has_slots(book, reached.depot):
            steps.insert(after, stabling(reached.depot, reached.start, reached.start, nights))
    if only_waits:
        del steps[first - 1]


def _has_slots(book: Rulebook, depot: str) -> bool:
    """History may name a depot that is gone."""
    return depot in book.depots and bool(book.depots[depot].slots)
