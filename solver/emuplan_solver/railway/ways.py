"""Where a unit can go without passengers: empty runs between stations, and legs to and from depots."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emuplan.v1 import problem_pb2
from emuplan_solver.railway.measures import UNLIMITED, millimetres, seconds
from emuplan_solver.support.arrays import Flags, Ints, ints, least_of_each, matches, members, starts_of


class Ways(NamedTuple):
    """Ways between stations and other places. Those of station s are `start[s] .. start[s + 1]`.

    Where several lead to one place they follow each other, the quickest first.
    """

    start: Ints
    station: Ints
    place: Ints
    duration: Ints
    distance: Ints
    number: NDArray[np.int32]  # by station and place: the way's index plus one, or 0 for none
    others: Ints  # by way: how many more to its place follow it

    def of(self, stations: Ints) -> tuple[Ints, Ints]:
        """Every way of each of these stations: the index into `stations`, and the way."""
        return members(self.start, stations)


class WayList(NamedTuple):
    """Some ways, in no order. One between stations leads from `station` to `place`."""

    station: Ints
    place: Ints
    duration: Ints
    distance: Ints

    @staticmethod
    def of(ways: Ways) -> "WayList":
        return WayList(ways.station, ways.place, ways.duration, ways.distance)

    def only(self, kept: Flags | Ints) -> "WayList":
        return WayList(*(column[kept] for column in self))

    def merged(self) -> "WayList":
        """One way for each pair of ends, as quick as the quickest and as short as the shortest."""
        pair = self.station * (self.place.max(initial=0) + 1) + self.place
        quickest, shortest = least_of_each(pair, self.duration), least_of_each(pair, self.distance)
        return WayList(
            self.station[quickest], self.place[quickest], self.duration[quickest], self.distance[shortest]
        )


def build_ways(
    message: problem_pb2.Problem, stations: dict[str, int], limited: Ints
) -> tuple[Ways, Ways, Ways]:
    """The turns, the legs into depots and the legs out of them, for the stations that trains use. Legs
    lead out of sidings only to the `limited` stations, and without any there are no sidings."""
    rules, count, number = message.rules, len(stations), dict(stations)

    def row(station: str, place: int, way: problem_pb2.Access | problem_pb2.EmptyRun) -> tuple[int, ...]:
        return at(station), place, seconds(way.minutes), millimetres(way.distance_km)

    def at(station: str) -> int:
        return number.setdefault(station, len(number))  # a leg may lead over a station without trains

    runs = ints([row(run.origin, at(run.destination), run) for run in message.empty_runs]).reshape(-1, 4)
    access = ints([row(way.station, k, way) for k, d in enumerate(message.depots) for way in d.access])
    slowest = seconds(rules.max_empty_run_minutes) if rules.HasField("max_empty_run_minutes") else UNLIMITED
    runs, access = runs[runs[:, 2] <= slowest], access.reshape(-1, 4)
    standing_still = np.outer(np.arange(count), [1, 1, 0, 0])
    legs_in, legs_out, depots = _legs(runs, access), _legs(runs[:, [1, 0, 2, 3]], access), len(message.depots)
    if len(limited):
        to_sidings = np.array([0, depots, 0, 0])
        legs_in = np.concatenate([legs_in, legs_in + to_sidings])
        legs_out = np.concatenate([legs_out, legs_out[np.isin(legs_out[:, 0], limited)] + to_sidings])
        depots *= 2
    return (
        tabulate(np.concatenate([standing_still, runs[runs[:, 1] < count]]), count, count),
        tabulate(legs_in, count, depots),
        tabulate(legs_out, count, depots),
    )


def _legs(runs: Ints, access: Ints) -> Ints:
    """An access entry, or else the quickest and then shortest pair of an empty run and an entry."""
    run, entry = matches(runs[:, 1], access[:, 0])
    detours = np.column_stack([runs[run, 0], access[entry, 1], runs[run, 2:] + access[entry, 2:]])
    station, depot, duration, distance = (legs := np.concatenate([access, detours])).T
    is_detour = np.arange(len(legs)) >= len(access)
    return legs[least_of_each(station * (depot.max(initial=0) + 1) + depot, is_detour, duration, distance)]


def tabulate(ways: Ints, stations: int, places: int) -> Ways:
    """From rows of station, place, duration and distance."""
    ways = ways[ways[:, 0] < stations]
    station, place, duration, distance = map(ints, ways[np.lexsort(ways.T[::-1])].T)
    ends, every = station * places + place, np.arange(len(ways))
    number = np.zeros((stations, places), np.int32)
    number[station, place] = np.searchsorted(ends, ends) + 1
    start, others = starts_of(np.bincount(station, minlength=stations)), np.searchsorted(ends, ends, "right")
    return Ways(start, station, place, duration, distance, number, others - every - 1)
