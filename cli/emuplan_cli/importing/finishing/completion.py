"""Supplies what a bare timetable lacks: depots, and on request lengths and empty runs."""

from itertools import combinations

from emuplan.v1.problem_pb2 import Train
from emuplan_cli.console.terminal import counted
from emuplan_cli.importing.draft import Call, Draft
from emuplan_cli.importing.finishing.names import terminals_of
from emuplan_cli.importing.finishing.runs import times_of


def add_terminal_depots(draft: Draft) -> None:
    terminals = terminals_of(draft.problem)
    for station in terminals:
        draft.problem.depots.add(id=station).access.add(station=station)
    draft.note(
        f"no depots were given, so each of the {counted(len(terminals), 'terminal')} is a depot with "
        "unlimited capacity; give the real ones with --depots"
    )


def limit_lengths(draft: Draft, metres: float) -> None:
    """For the trains that have no limit of their own."""
    for train in draft.problem.timetable.trains:
        if not train.HasField("max_length_m"):
            train.max_length_m = metres


def derive_empty_runs(draft: Draft, most_minutes: float) -> None:
    """Joins two stations as quickly as the fastest train does, also one that only calls at them."""
    problem = draft.problem
    places = {
        *terminals_of(problem),
        *(access.station for depot in problem.depots for access in depot.access),
    }
    fastest: dict[tuple[str, str], tuple[int, float]] = {}
    for train in problem.timetable.trains:
        calls = [call for call in draft.calls.get(train.id) or _ends(train) if call.station in places]
        for start, end in combinations(calls, 2):
            run = end.arrival - start.departure, round(end.km - start.km, 3)
            if start.station != end.station and run[0] > 0:
                pair = start.station, end.station
                fastest[pair] = min(run, fastest.get(pair, run))
    runs = {(destination, origin): run for (origin, destination), run in fastest.items()} | fastest
    given = {(run.origin, run.destination) for run in problem.empty_runs}
    new = sorted(pair for pair, run in runs.items() if pair not in given and run[0] <= most_minutes * 60)
    for origin, destination in new:
        seconds, km = runs[origin, destination]
        minutes = round(seconds / 60, 4)
        problem.empty_runs.add(origin=origin, destination=destination, minutes=minutes, distance_km=km)
    reversed_count = sum(pair not in fastest for pair in new)
    draft.note(
        f"derived {counted(len(new), 'empty run')} of up to {most_minutes:g} minutes from the fastest trains"
        + (f"; {reversed_count:,} of them from trains that run the other way" if reversed_count else "")
    )


def _ends(train: Train) -> list[Call]:
    departure, arrival = times_of(train)
    return [
        Call(train.origin, departure, departure, 0),
        Call(train.destination, arrival, arrival, train.distance_km),
    ]
