"""Stage 1: the fewest one-day chains of trains, N_min, as a maximum flow.

Between two nights a unit runs one chain, so each day needs at least that many units. The units that
can go on to a second train on the same day are a maximum flow from arrivals to departures.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from emuplan_solver.flows.relaxed import without_identities
from emuplan_solver.network.arcs import Pairs
from emuplan_solver.network.stabling import ways_through
from emuplan_solver.network.timelines import Departures
from emuplan_solver.railway.measures import DAY
from emuplan_solver.railway.parts import pooled
from emuplan_solver.railway.problem import ALL_UNITS, BOOKING, TRAIN, Railway
from emuplan_solver.railway.timing import next_time, night_after
from emuplan_solver.support.arrays import NONE, Ints, ints, matches


@dataclass(frozen=True)
class IdealRoutes:
    chains: list[list[int]]  # of trips
    line: Ints  # by chain: its pool of fleets and its day, as `pool * period_days + day`
    period_days: int

    def units(self, trips: Ints | None = None) -> int:
        """N_min, perhaps of some trips alone: for each pool of fleets, the chains of its busiest day."""
        if not self.chains:
            return 0
        own = np.ones(len(self.chains), np.bool_)
        if trips is not None:
            among = set(trips.tolist())
            own[:] = [not among.isdisjoint(chain) for chain in self.chains]
            if not all(among.issuperset(chain) for chain in compress(self.chains, own)):
                return 0  # a pool has chained them to other trips, so their chains tell nothing of them alone
        chains = np.bincount(self.line[own], minlength=(self.line.max() + 1) * self.period_days)
        return int(chains.reshape(-1, self.period_days).max(axis=1).sum())


def find_ideal_routes(whole: Railway) -> IdealRoutes:
    # Where legs are not chained, a unit can get further by way of a booking than by any stabling.
    is_shortcut = (whole.runs.kind == BOOKING) & (not whole.rules.has_all_ways)
    bookings = (whole.runs.arrival - whole.runs.departure)[is_shortcut]
    whole = without_identities(whole).only(np.flatnonzero(whole.runs.kind == TRAIN))
    if not whole.run_count:
        return IdealRoutes([], ints([]), 1)
    railway = pooled(whole)[0]
    runs, trips, departures = railway.runs, railway.trips, Departures(railway)
    trip, station, earliest = _onward_moves(railway, departures, bookings)
    move, reached, _ = departures.between(
        runs.fleet[trip], station, earliest, night_after(runs.departure[trip]) - 1, 1
    )
    trip, may_move = trip[move], runs.through[trip[move]] != ALL_UNITS
    # A through train needs no turnaround. Where both have one unit, the second can have no other.
    earlier, later = railway.own_pairs(railway.connections.through)
    same_day = next_time(railway.rules, runs.departure[later], runs.arrival[earlier]) < night_after(
        runs.departure[earlier]
    )
    earlier, later = earlier[same_day], later[same_day]
    tied = (trips.most_units[earlier] == 1) & (trips.most_units[later] == 1)
    moves = Pairs(np.append(trip[may_move], earlier[~tied]), np.append(reached[may_move], later[~tied]))

    moved, served = _most_handed_on(railway, departures, moves, Pairs(earlier[tied], later[tied]))
    chains = _chains(railway, departures, moved, served)
    first, period = ints([chain[0] for chain in chains]), railway.rules.period_days
    return IdealRoutes(chains, runs.fleet[first] * period + runs.departure[first] // DAY, period)


def _onward_moves(railway: Railway, departures: Departures, bookings: Ints) -> tuple[Ints, Ints, Ints]:
    """Each run's unit, a station where it can be on the same day, and its first departure time there.
    It may be anywhere after a booking of one of these lengths."""
    runs, turns, legs_in, legs_out = railway.runs, railway.turns, railway.legs_in, railway.legs_out
    run, way = turns.of(runs.destination)
    station = turns.place[way]
    moves = [(run, station, runs.arrival[run] + turns.duration[way] + departures.turnaround[station])]
    # Stabling and maintenance by day can join two trains that no turn joins, so N_min must know them.
    sidings = ways_through(railway, railway.depots.sidings)
    run, way = matches(runs.destination, sidings.station)
    station = sidings.place[way]
    moves.append((run, station, runs.arrival[run] + sidings.duration[way] + departures.turnaround[station]))
    for depot in np.flatnonzero(railway.depots.daytime):
        leg_in = legs_in.number[runs.destination, depot]
        run = np.flatnonzero((leg_in > 0) & railway.depots.maintains[runs.fleet, depot])
        ready = (
            runs.arrival[run]
            + legs_in.duration[leg_in[run] - 1]
            + railway.fleets.maintenance[runs.fleet[run]]
        )
        for gate in np.flatnonzero(legs_out.number[:, depot]):
            moves.append(
                (run, np.full(len(run), gate), ready + legs_out.duration[legs_out.number[gate, depot] - 1])
            )
    for gate in np.unique(runs.origin) if len(bookings) else ():
        every = np.arange(railway.run_count)
        moves.append((every, np.full_like(every, gate), runs.arrival + bookings.min()))
    run, station, earliest = (np.concatenate(column) for column in zip(*moves, strict=True))
    return run, station, earliest


def _most_handed_on(
    railway: Railway, departures: Departures, moves: Pairs, tied: Pairs
) -> tuple[Pairs, Ints]:
    """For each unit handed on: its trip, and the first departure that it could take. And by trip, the
    units that it is handed."""
    count, least, most = (
        railway.run_count,
        *(units[: railway.run_count] for units in (railway.trips.least_units, railway.trips.most_units)),
    )
    # Nodes: the arrivals, then the departures, then the source and the sink.
    every, source, sink = np.arange(count), 2 * count, 2 * count + 1
    arcs: list[tuple[Any, ...]] = [
        (source, every, least - np.isin(every, tied.earlier)),
        (count + every, sink, least - np.isin(every, tied.later)),
        (count + every, every, most - least),  # units that ride along
        (moves.earlier, count + moves.later, most[moves.earlier]),
        (count + departures.earlier, count + departures.later, most.sum()),
    ]
    tail, head, room = map(np.concatenate, zip(*(np.broadcast_arrays(*arc) for arc in arcs), strict=True))
    flow = maximum_flow(
        csr_array((room.astype(np.int32), (tail, head)), (sink + 1,) * 2), source, sink
    ).flow.tocoo()
    tail, head = (ints(np.repeat(end, np.maximum(flow.data, 0))) for end in (flow.row, flow.col))
    moved, taken = tail < count, (tail >= count) & (tail < source) & ((head == sink) | (head < count))
    served = np.bincount(np.append(tail[taken] - count, tied.later), minlength=count)
    return Pairs(np.append(tail[moved], tied.earlier), np.append(head[moved] - count, tied.later)), served


def _chains(railway: Railway, departures: Departures, moved: Pairs, served: Ints) -> list[list[int]]:
    """Goes through the departures in time, and hands each the units that came last to its station."""
    later = dict(zip(departures.earlier.tolist(), departures.later.tolist(), strict=True))
    onward = defaultdict(list)
    for trip, departure in zip(*(column.tolist() for column in moved), strict=True):
        onward[trip].append(departure)
    chains, waiting = list[list[int]](), defaultdict[int, list[list[int]]](list)
    for trip in np.argsort(railway.runs.departure, kind="stable").tolist():
        units = [waiting[trip].pop() for _ in range(served[trip])]
        new: list[list[int]] = [
            [] for _ in range(max(railway.trips.least_units[trip], len(onward[trip])) - len(units))
        ]
        chains += new
        for chain in units + new:
            chain.append(trip)
        for chain, departure in zip(units + new, onward[trip], strict=False):
            waiting[departure].append(chain)
        waiting[later.get(trip, NONE)][:0] = waiting.pop(trip, [])
    return chains
