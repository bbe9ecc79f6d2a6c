"""Trains that no route can hold, whatever the other units do."""

from collections.abc import Iterator

import numpy as np

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.output.findings.case import Case, grouped
from emuplan_solver.output.findings.detours import DISTANCE, TIME, Detours
from emuplan_solver.railway.measures import KM
from emuplan_solver.support.arrays import Floats, Ints, ints

# Sources times arcs, over all fleets, that may be spent on the way back to each home depot.
_HOME_SEARCH_EFFORT = 1_500_000


def find_unreachable(case: Case) -> Iterator[pb.Finding]:
    if not case.rules.maintained:
        if not len(case.legs_in.place):
            message = f"No depot can stable the units for {case.name(case.uncovered)} overnight"
            yield case.finding(pb.FINDING_KIND_NO_DEPOT_REACHED, message, case.uncovered)
        return
    if not case.maintains.any():
        message = f"No depot maintains the units for {case.name(case.uncovered)}"
        yield case.finding(pb.FINDING_KIND_NO_DEPOT_REACHED, message, case.uncovered)
        return
    runs, detours = ints(case.uncovered), Detours(case)
    before, after = detours.before(runs), detours.after(runs)
    for cost, stations, words in (
        (before, case.runs.origin, "No unit can get from a depot that maintains it to {} for {}"),
        (after, case.runs.destination, "No unit can get from {} to a depot that maintains it after {}"),
    ):
        for station, cut_off in grouped(runs[np.isinf(cost[DISTANCE])].tolist(), stations).items():
            name = case.problem.stations[station]
            message = words.format(name, case.name(cut_off))
            yield case.finding(pb.FINDING_KIND_NO_DEPOT_REACHED, message, cut_off, station=name)

    least = before + after
    reached = np.isfinite(least[DISTANCE])
    runs, least = runs[reached], least[:, reached]
    depots = int(case.maintains.sum()) if case.rules.home_depot else 1
    least = np.repeat(least[:, :, None], depots, axis=2)
    if depots > 1:
        searches = (
            _HOME_SEARCH_EFFORT * len(case.runs.train) // len(case.problem.railway.runs.train) // detours.size
        )
        longest = np.argsort(-case.runs.distance[runs], kind="stable")[
            : None if depots <= searches else searches
        ]
        if len(longest):
            least[:, longest] = detours.round_trips(runs[longest])
    yield from _find_beyond_limits(case, runs, least)


def _find_beyond_limits(case: Case, runs: Ints, least: Floats) -> Iterator[pb.Finding]:
    """`least` is by measure, run and home depot."""
    rules = case.limits
    too_long, too_slow = least[DISTANCE] > rules.max_distance, least[TIME] > rules.max_duration
    homeless = np.isinf(least[DISTANCE]).all(axis=1)
    if chosen := runs[homeless].tolist():
        message = f"No route with {case.name(chosen)} gets back to the depot where it started"
        yield case.finding(pb.FINDING_KIND_NO_DEPOT_REACHED, message, chosen)

    over_distance, over_time = too_long.all(axis=1) & ~homeless, too_slow.all(axis=1) & ~homeless
    for over, measure, limit, unit, name, kind in (
        (over_distance, DISTANCE, rules.max_distance, KM, "km", "distance"),
        (over_time, TIME, rules.max_duration, 3600, "h", "time"),
    ):
        if chosen := runs[over].tolist():
            needed = np.floor(least[measure, over].min() / unit * 100) / 100
            message = (
                f"No route with {case.name(chosen)} keeps the {kind} limit of {limit / unit:.10g} {name}"
            )
            if needed > limit / unit:
                message += f": from depot to depot it takes at least {needed:.10g} {name}"
            yield case.finding(pb.FINDING_KIND_TRAIN_EXCEEDS_LIMIT, message, chosen, count=limit // unit)

    over_either = (too_long | too_slow).all(axis=1) & ~(homeless | over_distance | over_time)
    if chosen := runs[over_either].tolist():
        message = f"No route with {case.name(chosen)} gets back to its home depot within both limits"
        yield case.finding(pb.FINDING_KIND_TRAIN_EXCEEDS_LIMIT, message, chosen)
