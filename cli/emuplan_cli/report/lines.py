"""Finds the lines of a network for the time-space diagram, from nothing but the distances of its trains."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import accumulate, combinations, pairwise
from statistics import median
from typing import NamedTuple

from emuplan.v1.problem_pb2 import EmptyRun, Problem, Train

_MOST_LINES = 24
_MOST_ENDS = 40  # a line runs between two of the busiest stations
_DETOUR = 0.04  # a station is on a line if going through it adds at most this share
_LEAST_STRAIGHTNESS = 0.7  # a train follows a line if that accounts for this share of its length

_Distances = dict[str, dict[str, float]]


class Line(NamedTuple):
    stations: list[str]
    km: list[float]  # from the first station


def stations_of(problem: Problem) -> list[str]:
    """The stations where trains start or end, the busiest first."""
    counts = Counter(end for train in problem.timetable.trains for end in (train.origin, train.destination))
    return [station for station, _ in counts.most_common()]


def find_lines(problem: Problem) -> list[Line]:
    """Lines that together show many trains. Each shows the most that those before it do not."""
    stations, neighbours = stations_of(problem), _neighbours(problem)
    reach = {end: _distances_from(end, neighbours) for end in stations[:_MOST_ENDS]}
    candidates = [
        _line_between(reach[a], reach[b], stations, b) for a, b in combinations(reach, 2) if b in reach[a]
    ]
    unshown: dict[str, Counter[str]] = defaultdict(Counter)
    for train in problem.timetable.trains:
        unshown[train.origin][train.destination] += 1

    def gain(line: Line) -> int:
        """Trains whose length disagrees with the line count against it: they take another way."""
        km = dict(zip(line.stations, line.km, strict=True))
        return sum(
            count if a == b or abs(km[a] - km[b]) >= _LEAST_STRAIGHTNESS * neighbours[a][b] else -count
            for a in km
            for b, count in unshown[a].items()
            if b in km
        )

    lines: list[Line] = []
    while candidates and len(lines) < _MOST_LINES and gain(best := max(candidates, key=gain)) > 0:
        lines.append(best)
        for a in best.stations:
            for b in best.stations:
                unshown[a].pop(b, None)
    return lines or [Line(stations[:1], [0])]


def line_through(problem: Problem, stations: Sequence[str]) -> Line:
    """The stations in the given order. Those that nothing joins get the usual spacing of the others."""
    neighbours = _neighbours(problem)
    gaps = [_distances_from(a, neighbours).get(b) for a, b in pairwise(stations)]
    usual = median([gap for gap in gaps if gap] or [1])
    return Line(list(stations), list(accumulate((gap or usual for gap in gaps), initial=0)))


def _neighbours(problem: Problem) -> _Distances:
    lengths = defaultdict(list)
    ways: list[Train | EmptyRun] = [*problem.timetable.trains, *problem.empty_runs]
    for way in ways:
        lengths[min(way.origin, way.destination), max(way.origin, way.destination)].append(way.distance_km)
    neighbours: _Distances = defaultdict(dict)
    for (a, b), km in lengths.items():
        neighbours[a][b] = neighbours[b][a] = median(km)
    return neighbours


def _distances_from(start: str, neighbours: _Distances) -> dict[str, float]:
    distances: dict[str, float] = {}
    queue = [(0.0, start)]
    while queue:
        km, station = heapq.heappop(queue)
        if station not in distances:
            distances[station] = km
            for other, more in neighbours[station].items():
                if other not in distances:
                    heapq.heappush(queue, (km + more, other))
    return distances


def _line_between(
    from_first: dict[str, float], from_last: dict[str, float], stations: list[str], last: str
) -> Line:
    longest = from_first[last] * (1 + _DETOUR)
    places = sorted(
        ((from_first[station] - from_last[station] + from_first[last]) / 2, station)
        for station in stations
        if station in from_first and from_first[station] + from_last[station] <= longest
    )
    return Line([station for _, station in places], [round(km, 1) for km, _ in places])
