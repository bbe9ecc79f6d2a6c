"""Stage 1: the fewest one-day chains of trains, N_min, as a maximum flow.

Between two nights a unit runs one chain, so each day needs at least that many units. The units that
can go on to a second train on the same day are a maximum flow from arrivals to departures.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from emuplan_solver.network.timelines import Departures
from emuplan_solver.railway.measures import DAY
from emuplan_solver.railway.problem import Railway
from emuplan_solver.railway.timing import next_time, night_after
from emuplan_solver.support.arrays import NONE, Flags, Ints, ints


@dataclass(frozen=True)
class IdealRoutes:
    chains: list[list[int]]  # of runs
    ends_chain: Flags  # by run


def find_ideal_routes(railway: Railway) -> IdealRoutes:
    runs, count = railway.runs, railway.run_count
    departures = Departures(railway)
    run, station, earliest = _onward_moves(railway, departures)
    day_end = night_after(runs.departure[run]) - 1
    move, reached, _ = departures.between(runs.fleet[run], station, earliest, day_end, most=1)

    # A through train hands its unit to its own next run alone, which is in its chain if on the same day.
    through, onward = railway.connections.through, railway.connections.required
    chained = through & (
        next_time(railway.rules, runs.departure[onward], runs.arrival) < night_after(runs.departure)
    )
    free = ~through, ~np.isin(np.arange(count), onward[chained])

    # Nodes: the arrivals, then the departures, then the source and the sink.
    every, source, sink = np.arange(count), 2 * count, 2 * count + 1
    tails = [np.full(count, source), count + every, run[move], count + departures.earlier]
    heads = [every, np.full(count, sink), count + reached, count + departures.later]
    room = np.concatenate([*free, np.ones(len(move)), np.full(len(departures.later), count)])
    graph = csr_array(
        (room.astype(np.int32), (np.concatenate(tails), np.concatenate(heads))), (sink + 1,) * 2
    )
    flow = maximum_flow(graph, source, sink).flow.tocoo()
    tail, head = ints(flow.row[flow.data > 0]), ints(flow.col[flow.data > 0])

    successor = _pair_up(
        departures, count, tail[tail < count], head[tail < count] - count, tail[head == sink] - count
    )
    successor[chained] = onward[chained]
    return IdealRoutes(_chains(successor), successor == NONE)


def ideal_units(railway: Railway, ends_chain: Flags) -> int:
    """N_min: for each fleet, the chains of its busiest day."""
    chains = np.zeros((len(railway.fleet_limit), railway.rules.period_days), np.int64)
    np.add.at(chains, (railway.runs.fleet, railway.runs.departure // DAY), ends_chain)
    return int(chains.max(axis=1).sum())


def _onward_moves(railway: Railway, departures: Departures) -> tuple[Ints, Ints, Ints]:
    """Each run's unit, a station where it can be on the same day, and its first departure time there."""
    runs, turns, legs_in, legs_out = railway.runs, railway.turns, railway.legs_in, railway.legs_out
    run, way = turns.of(runs.destination)
    station = turns.place[way]
    moves = [(run, station, runs.arrival[run] + turns.duration[way] + departures.turnaround[station])]
    # Daytime maintenance can join two trains that no turn joins. Without it N_min would be no bound.
    for depot in np.flatnonzero(railway.depots.daytime):
        leg_in = legs_in.number[runs.destination, depot]
        run = np.flatnonzero((leg_in > 0) & railway.depots.maintains[runs.fleet, depot])
        ready = runs.arrival[run] + legs_in.duration[leg_in[run] - 1] + railway.rules.maintenance
        for gate in np.flatnonzero(legs_out.number[:, depot]):
            moves.append(
                (run, np.full(len(run), gate), ready + legs_out.duration[legs_out.number[gate, depot] - 1])
            )
    run, station, earliest = (np.concatenate(column) for column in zip(*moves, strict=True))
    return run, station, earliest


def _chains(successor: Ints) -> list[list[int]]:
    following = successor.tolist()
    chains = [[run] for run in np.setdiff1d(np.arange(len(following)), successor).tolist()]
    for chain in chains:
        while following[chain[-1]] != NONE:
            chain.append(following[chain[-1]])
    return chains


def _pair_up(departures: Departures, count: int, arriving: Ints, first_reached: Ints, served: Ints) -> Ints:
    """Hands each served departure the unit that came last to its station."""
    waiting: list[list[int]] = [[] for _ in range(count)]
    for run, departure in zip(arriving.tolist(), first_reached.tolist(), strict=True):
        waiting[departure].append(run)
    later = dict(zip(departures.earlier.tolist(), departures.later.tolist(), strict=True))
    is_served = set(served.tolist())
    successor = np.full(count, NONE)
    for departure in sorted(set(range(count)) - set(later.values())):
        queue: list[int] = []
        while departure != NONE:
            queue += waiting[departure]
            if departure in is_served:
                successor[queue.pop()] = departure
            departure = later.get(departure, NONE)
    return successor
