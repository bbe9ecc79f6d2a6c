"""Points out what is valid input, but seldom what its author meant."""

import math

from emuplan.v1.problem_pb2 import Train
from emuplan_cli.importing.clocks import DAY, HOUR
from emuplan_cli.importing.draft import Draft
from emuplan_cli.importing.finishing.runs import Runs, times_of
from emuplan_cli.importing.text import listed

_LIKELY_KM_PER_HOUR = (5, 400)
# A night in a depot is shorter than this. A unit that waits so long has just missed its train.
_NEARLY_A_DAY = 20 * HOUR
_WAITS_SHOWN = 10


def warn_of_unlikely_speeds(draft: Draft) -> None:
    """They come of a wrong unit or a mistyped time."""
    slowest, fastest = _LIKELY_KM_PER_HOUR
    unlikely = []
    for train in draft.problem.timetable.trains:
        departure, arrival = times_of(train)
        speed = train.distance_km * HOUR / (arrival - departure)
        if not slowest <= speed <= fastest:
            unlikely.append(f"{train.id} ({speed:,.0f} km/h)")
    if unlikely:
        draft.warn(f"check the times and distances of {listed(unlikely)}")


def warn_of_day_long_waits(draft: Draft) -> None:
    """A plan keeps a required connection that is just missed with the next day's run, and a unit more."""
    problem, runs = draft.problem, Runs(draft.problem)
    through = {(pair.from_train, pair.to_train) for pair in problem.through_connections}
    rules = problem.rules
    longest = rules.max_empty_run_minutes if rules.HasField("max_empty_run_minutes") else math.inf
    moves = {
        (r.origin, r.destination): round(60 * r.minutes) for r in problem.empty_runs if r.minutes <= longest
    }
    passes_depots_by_day = any(depot.daytime_maintenance for depot in problem.depots)
    doubts = []
    for k, pair in enumerate(problem.required_connections):
        if (pair.from_train, pair.to_train) in through:
            continue
        earlier, later = runs.trains[pair.from_train], runs.trains[pair.to_train]
        move = 0 if earlier.destination == later.origin else moves.get((earlier.destination, later.origin))
        if cause := _why_it_waits(earlier, later, runs, move, passes_depots_by_day):
            place = draft.places.get(f"required_connections[{k}]")
            doubts.append(
                f"{place.at() if place else f'required_connections[{k}]'}: the required connection from "
                f"{earlier.id} to {later.id} can be kept only by waiting a day, since {cause}"
            )
    for doubt in doubts[:_WAITS_SHOWN]:
        draft.warn(doubt)
    if len(doubts) > _WAITS_SHOWN:
        draft.warn(f"{len(doubts):,} required connections in all can be kept only by waiting a day")


def _why_it_waits(earlier: Train, later: Train, runs: Runs, move: int | None, by_day: bool) -> str | None:
    """`move` is the seconds to the later train's origin, or None if only a depot leads there."""
    waits = [wait for wait, _ in runs.next_runs(earlier, later)]
    if not waits:
        return None
    wait, needed = min(waits), runs.turnaround(later.origin) + (move or 0)
    if wait < needed:
        missed = f"{later.id} leaves {wait / 60:g} minutes after {earlier.id} arrives, and the "
        if earlier.destination != later.origin:
            return f"{missed}way there and the turnaround take {'' if move else 'over '}{needed / 60:g}"
        return f"{missed}turnaround takes {needed / 60:g}; if they are one train, list them with --through"
    until_night = (runs.night - times_of(earlier)[1]) % DAY or DAY
    if move is None and wait < until_night and not by_day:
        return f"no empty run leads from {earlier.destination} to {later.origin}; see --empty-runs"
    if max(waits) >= DAY:
        return f"{later.id} does not follow on every day of {earlier.id}"
    if wait >= _NEARLY_A_DAY:
        return f"{later.id} leaves at {later.departure}, before {earlier.id} arrives at {earlier.arrival}"
    return None
