"""Gives the nights on a duty's ways to the stablings beside them."""

from itertools import groupby

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.checker.driving import Step, stabling
from emuplan_solver.checker.rulebook import Rulebook

_LEGS = pb.ACTIVITY_KIND_LEG_IN, pb.ACTIVITY_KIND_LEG_OUT


def with_nights_on_ways(book: Rulebook, steps: list[Step], maintained_until: set[int]) -> list[Step]:
    """`steps` hold no train. `maintained_until` has the positions of the legs that end a maintenance."""
    steps, added = list(steps), 0
    groups = groupby(range(len(steps)), lambda k: steps[k].kind in _LEGS)
    for way in [list(positions) for are_legs, positions in groups if are_legs]:
        first, after = way[0] + added, way[-1] + added + 1
        nights = book.nights(steps[first].start, steps[after - 1].end)
        if not nights:
            continue
        if first and (left := steps[first - 1]).kind == pb.ACTIVITY_KIND_STABLING:
            steps[first - 1] = left._replace(nights=range(nights.start - len(left.nights), nights.stop))
        elif after < len(steps) and (reached := steps[after]).kind == pb.ACTIVITY_KIND_STABLING:
            if way[0] in maintained_until:
                steps.insert(
                    first, stabling(steps[first].depot, steps[first].start, steps[first].start, nights)
                )
                added += 1
            else:
                steps[after] = reached._replace(nights=range(nights.start, nights.stop + len(reached.nights)))
    return steps
