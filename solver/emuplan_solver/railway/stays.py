"""The places of a dated problem, and the legs between them.

Each depot stands once for every way to stay in it: stabled over nights, on its sidings by day, in its
workshop, in a restart, at rest, and in each of its slots. A call needs a station, so each depot also has a
yard, from which the legs are the moves to other depots.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from emuplan.v1 import problem_pb2
from emuplan_solver.railway.chains import Chains
from emuplan_solver.railway.measures import DAY, UNLIMITED, stated
from emuplan_solver.railway.problem import REST, RESTART, USUAL, Depots, Railway
from emuplan_solver.railway.ways import Ways, tabulate
from emuplan_solver.support.arrays import NONE, Ints, ints, least_of_each, matches

STABLING, SIDINGS, WORKSHOP, RESTARTING, RESTING, SLOTS = range(6)  # each has a stay for every depot


class Stations(NamedTuple):
    """Numbers the stations of calls, after the real ones."""

    real: int
    depots: int

    def yard(self, depot: Ints | int) -> Ints:
        return np.asarray(self.real + depot)

    def shop(self, depot: Ints | int) -> Ints:
        """Where a call that maintains ends. It leads only to the depot's restart."""
        return np.asarray(self.real + self.depots + depot)

    def exit(self, depot: Ints | int) -> Ints:
        """Where a hand-over ends, or a booking that outlasts the plan. It leads only to a rest there."""
        return np.asarray(self.real + 2 * self.depots + depot)

    @property
    def nowhere(self) -> int:
        """Where units come from."""
        return self.real + 3 * self.depots

    @property
    def first_berth(self) -> int:
        return self.nowhere + 1


class Berth(NamedTuple):
    """Stands for the station or yard of a unit whose first move is not like any other's."""

    station: int
    wait: int  # for the start of the horizon
    only_to: tuple[int, ...] | None  # the depots that may take a unit that is past a limit


class Slot(NamedTuple):
    depot: int
    number: int  # in its depot's list
    opens: int
    closes: int
    units: int


def dated_stays(
    depots: Depots, has_slots: list[bool], slots: list[Slot], days: int, counted: range
) -> Depots:
    """`depots` are the problem's own, of which those with slots maintain what they admit. Places are limited
    on the `counted` days."""
    count, by_slot = len(depots.site), Slot(*ints(slots).reshape(-1, len(Slot._fields)).T)
    group = np.append(np.repeat(np.arange(SLOTS), count), np.full(len(slots), SLOTS))
    site = ints(np.append(np.tile(depots.site, SLOTS), by_slot.depot))
    kind = np.select([group == RESTARTING, group == RESTING], [RESTART, REST], USUAL)
    works = (group == SLOTS) | ((group == WORKSHOP) & ~np.array(has_slots, np.bool_)[site])
    tasks = np.append(np.tile(depots.maintenance_capacity, SLOTS), by_slot.units)
    tasks = ints(np.where(works, tasks, UNLIMITED))
    place_room = np.full((len(site), days), UNLIMITED)
    place_room[:count, counted.start : counted.stop] = depots.stabling_capacity[:, None]
    opens, closes = (
        ints(np.append(np.zeros(SLOTS * count), times)) for times in (by_slot.opens, by_slot.closes)
    )
    return Depots(
        maintenance_capacity=tasks,
        # Even a depot without places has room on the nights that do not count.
        stabling_capacity=np.maximum(depots.stabling_capacity[site], 1) * (group == STABLING),
        daytime=depots.daytime[site] | (group != WORKSHOP),
        maintains=np.ascontiguousarray((depots.maintains[:, site] & works) | (kind != USUAL)),
        site=site,
        sidings=group == SIDINGS,
        kind=kind,
        opens=opens,
        closes=closes,
        task_room=np.where(
            (closes[:, None] == 0) | (opens[:, None] // DAY == np.arange(days)), tasks[:, None], UNLIMITED
        ),
        place_room=place_room,
    )


class Legs:
    """The ways of a dated problem, from those between its real stations and depots."""

    def __init__(self, message: problem_pb2.Problem, railway: Railway, number: dict[str, int]) -> None:
        self._railway, self._stations = railway, Stations(railway.station_count, railway.depot_count)
        self._moves, every = _moves(message, railway, number), np.arange(railway.depot_count)
        in_place = np.column_stack([self._stations.yard(every), every, np.zeros((len(every), 2), np.int64)])
        self._direct_in, direct_out = (
            np.concatenate([_rows(legs), in_place]) for legs in (railway.legs_in, railway.legs_out)
        )
        # Where a train may not split or join, the depot of its leg must be that of its stay.
        whole = [number[one.id] for one in message.stations if one.no_coupling and one.id in number]
        self.are_all_chained = not whole or not len(self._moves)
        self.chains_in = Chains.of(self._direct_in, self._moves, ~np.isin(self._direct_in[:, 0], whole))
        self.chains_out = Chains.of(
            direct_out, self._moves[:, [1, 0, 2, 3]], ~np.isin(direct_out[:, 0], whole)
        )

    @property
    def longest(self) -> int:
        return int(sum(chains.rows[:, 2].max(initial=0) for chains in (self.chains_in, self.chains_out)))

    def ways(self, stays: Depots, berths: list[Berth]) -> tuple[Ways, Ways, Ways]:
        """The turns, the legs in and the legs out."""
        stations, count = self._stations, self._stations.first_berth + len(berths)
        turns = _rows(self._railway.turns)
        every, none = np.arange(stations.depots), np.zeros((stations.depots, 2))
        usual = self._into_stays(self.chains_in.rows[self.chains_in.useful], stays)
        legs_in = [
            usual,
            np.column_stack([stations.shop(every), RESTARTING * stations.depots + every, none]),
            np.column_stack([stations.exit(every), RESTING * stations.depots + every, none]),
        ]
        all_turns = [turns]
        for number, berth in enumerate(berths, stations.first_berth):
            own, onward = usual[usual[:, 0] == berth.station], turns[turns[:, 0] == berth.station]
            if berth.only_to is not None:
                own, onward = self._into_stays(self._rescues(berth.station, berth.only_to), stays), onward[:0]
            stands_still = stations.yard(stays.site[own[:, 1]]) == berth.station
            own[:, 2] += berth.wait * (~stands_still | (own[:, 1] // stations.depots == WORKSHOP))
            onward[:, 2] += berth.wait * (onward[:, 1] != berth.station)
            own[:, 0] = onward[:, 0] = number
            legs_in, all_turns = [*legs_in, own], [*all_turns, onward]
        out = self.chains_out.rows[self.chains_out.useful]
        legs_out = np.concatenate([out, out + np.array([0, SIDINGS * stations.depots, 0, 0])])
        return (
            tabulate(np.concatenate(all_turns), count, count),
            tabulate(ints(np.concatenate(legs_in)), count, len(stays.site)),
            tabulate(legs_out, count, len(stays.site)),
        )

    @staticmethod
    def _into_stays(legs: Ints, stays: Depots) -> Ints:
        is_open = (
            (stays.stabling_capacity > 0) | stays.sidings | (stays.ends_routes & (stays.kind != RESTART))
        )
        leg, stay = matches(legs[:, 1], np.where(is_open, stays.site, NONE))
        return np.column_stack([legs[leg, 0], stay, legs[leg, 2:]])

    def _rescues(self, station: int, depots: tuple[int, ...]) -> Ints:
        """One leg or move to one of these depots, or none at all."""
        moves = np.column_stack([self._stations.yard(self._moves[:, 0]), self._moves[:, 1:]])
        ways = np.concatenate([self._direct_in, moves])
        ways = ways[ways[:, 0] == station]
        return ints(ways[np.isin(ways[:, 1], depots) | (self._stations.yard(ways[:, 1]) == station)])


def _rows(ways: Ways) -> Ints:
    return np.column_stack([ways.station, ways.place, ways.duration, ways.distance])


def _moves(message: problem_pb2.Problem, railway: Railway, number: dict[str, int]) -> Ints:
    """For each two depots, the quickest and then shortest way out to a station and from there in."""
    legs_in, legs_out = railway.legs_in, railway.legs_out
    gates = ints([(number[way.station], k) for k, one in enumerate(message.depots) for way in one.access])
    station, depot = gates.reshape(-1, 2).T
    k, into = legs_in.of(station)
    out = legs_out.number[station[k], depot[k]] - 1
    moves = np.column_stack(
        [depot[k], legs_in.place[into], (_rows(legs_out)[out] + _rows(legs_in)[into])[:, 2:]]
    )
    moves = moves[moves[:, 0] != moves[:, 1]]
    return ints(moves[least_of_each(moves[:, 0] * railway.depot_count + moves[:, 1], *moves[:, 2:].T)])


def slots_of(message: problem_pb2.Problem, time_of: Callable[[str], int], first_move: int) -> list[Slot]:
    every = (
        Slot(depot, number, time_of(slot.start), time_of(slot.end), stated(slot, "units", 1))
        for depot, listed in enumerate(message.depots)
        for number, slot in enumerate(listed.slots)
    )
    return [slot for slot in every if slot.opens >= first_move]
