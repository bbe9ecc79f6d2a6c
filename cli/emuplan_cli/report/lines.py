"""Finds the lines of a network for the time-space diagram, from nothing but the lengths of its trains."""

from collections import Counter, defaultdict
from statistics import median
from typing import NamedTuple

from emuplan.v1.problem_pb2 import EmptyRun, Problem, Train

_MOST_LINES = 24
_MOST_SEEDS = 200
# A station's distances may disagree with a line by a share of the longest of them. In a network many agree
# roughly by chance, so the loose share serves only where it puts every station on one line.
_STRICT, _LOOSE = 0.05, 0.25
_HUB_SHARE = 0.9
_MOST_FAN_STATIONS = 12

_Distances = dict[str, dict[str, float]]


class Line(NamedTuple):
    stations: list[str]
    km: list[float]  # from the first station; empty where the page is to space them


def stations_of(problem: Problem) -> list[str]:
    """The stations where trains start or end, the busiest first."""
    counts = Counter(end for train in problem.timetable.trains for end in (train.origin, train.destination))
    return [station for station, _ in counts.most_common()]


def find_lines(problem: Problem) -> list[Line]:
    """Lines that together show many trains. Each shows the most that those before it do not."""
    stations, distances = stations_of(problem), _direct_distances(problem)
    unshown = Counter(_ends(train) for train in problem.timetable.trains)
    busiest = (unshown + Counter(map(_ends, _through_journeys(problem)))).most_common(_MOST_SEEDS)
    seeds = [{a: 0.0, b: distances[a].get(b, 0.0)} for (a, b), _ in busiest]
    candidates = [_grown(seed, stations, distances, strictly=True) for seed in seeds]
    whole = _grown(max(seeds, key=lambda seed: max(seed.values())), stations, distances, strictly=False)
    if len(whole) == len(stations):
        candidates.append(whole)
    if sum(count for ends, count in unshown.items() if stations[0] in ends) >= _HUB_SHARE * unshown.total():
        candidates += _fan(stations[0], stations, distances)
    shown = [[(a, b) for a in places for b in places if (a, b) in unshown] for places in candidates]

    lines: list[Line] = []
    while len(lines) < _MOST_LINES:
        gains = [sum(unshown[ends] for ends in pairs) for pairs in shown]
        if not any(gains):
            break
        best = gains.index(max(gains))
        lines.append(_line(candidates[best]))
        for ends in shown[best]:
            unshown[ends] = 0
    return lines


def _ends(way: Train | EmptyRun) -> tuple[str, str]:
    return min(way.origin, way.destination), max(way.origin, way.destination)


def _through_journeys(problem: Problem) -> list[Train]:
    """A train that goes on as another shows which station lies between its ends."""
    trains = {train.id: train for train in problem.timetable.trains}
    pairs = [(trains[pair.from_train], trains[pair.to_train]) for pair in problem.through_connections]
    return [
        Train(origin=a.origin, destination=b.destination, distance_km=a.distance_km + b.distance_km)
        for a, b in pairs
    ]


def _direct_distances(problem: Problem) -> _Distances:
    """Distances through other stations would mislead: most pairs on one line have no train of their own."""
    lengths = defaultdict(list)
    ways: list[Train | EmptyRun] = [
        *problem.timetable.trains,
        *_through_journeys(problem),
        *problem.empty_runs,
    ]
    for way in ways:
        lengths[_ends(way)].append(way.distance_km)
    distances: _Distances = defaultdict(dict)
    for (a, b), km in lengths.items():
        if a != b:
            distances[a][b] = distances[b][a] = median(km)
    return distances


def _grown(
    seed: dict[str, float], stations: list[str], distances: _Distances, *, strictly: bool
) -> dict[str, float]:
    """Adds each station whose distances to those on the line agree on a place between two of them."""
    places = dict(seed)
    for station in stations * 2:
        known = sorted((km, places[other]) for other, km in distances[station].items() if other in places)
        if station in places or len(known) < 2:
            continue
        (nearest, anchor), (farthest, _) = known[0], known[-1]
        # Distances from one side alone would also fit a station that lies as far off the other way.
        sides = [place for _, place in known] if strictly else list(seed.values())
        misfit, place = min(
            (max(min(sides) - at, at - max(sides), *(abs(abs(at - other) - km) for km, other in known)), at)
            for at in (anchor - nearest, anchor + nearest)
        )
        if misfit <= (_STRICT if strictly else _LOOSE) * farthest:
            places[station] = place
    return places


def _fan(hub: str, stations: list[str], distances: _Distances) -> list[dict[str, float]]:
    """Where nearly every train starts or ends at one station, only the distances from there are known."""
    places = {hub: 0.0} | {station: km for station, km in distances[hub].items() if station in stations}
    return [places] if len(places) <= _MOST_FAN_STATIONS else []


def _line(places: dict[str, float]) -> Line:
    in_order = sorted(places, key=places.__getitem__)
    return Line(in_order, [round(places[station] - places[in_order[0]], 1) for station in in_order])
