"""Lower bounds on the distance and the time of any route that holds a given run.

They are shortest paths in a graph that holds every real route, and a few more: a stabling there needs no
time for its legs, a run may repeat, and connection rules, platform limits and the size of each capacity are
ignored.
"""

from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from emuplan_solver.output.findings.case import Case
from emuplan_solver.railway.measures import DAY, UNLIMITED
from emuplan_solver.railway.timing import next_time, night_after, turn_end
from emuplan_solver.support.arrays import Floats, Ints, ints, matches

DISTANCE, TIME = 0, 1


class Detours:
    """Each result is indexed first by DISTANCE or TIME, and is infinite where there is no way."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._nodes = 0
        self._arcs: list[tuple[Any, ...]] = []
        self._departs = self._add_nodes(len(case.runs.train))
        self._add_turns()
        self._add_through_turns()
        self._add_stabling()
        self._starts, self._ends = self._add_depots()
        tail, head, *costs = (np.concatenate(column) for column in zip(*self._arcs, strict=True))
        shape = self._nodes, self._nodes
        self._forward = [csr_array((cost.astype(float), (tail, head)), shape) for cost in costs]
        self._backward = [graph.T.tocsr() for graph in self._forward]
        self.size = len(tail)

    def before(self, runs: Ints) -> Floats:
        """From the pull-out at any depot to each run's departure."""
        return np.array([dijkstra(g, indices=self._starts, min_only=True)[runs] for g in self._forward])

    def after(self, runs: Ints) -> Floats:
        """From each run's departure to the pull-in at any depot."""
        return np.array([dijkstra(g, indices=self._ends, min_only=True)[runs] for g in self._backward])

    def round_trips(self, runs: Ints) -> Floats:
        """By run and depot: from the pull-out there, through the run, to the pull-in there."""
        return np.array(
            [
                dijkstra(backward, indices=runs)[:, self._starts]
                + dijkstra(forward, indices=runs)[:, self._ends]
                if len(runs) < len(self._starts)
                else (dijkstra(forward, indices=self._starts) + dijkstra(backward, indices=self._ends))[
                    :, runs
                ].T
                for forward, backward in zip(self._forward, self._backward, strict=True)
            ]
        )

    def _add_nodes(self, *shape: int) -> Ints:
        nodes = self._nodes + np.arange(np.prod(shape)).reshape(shape)
        self._nodes += nodes.size
        return nodes

    def _join(self, tail: Ints, head: Ints, distance: Any, time: Any) -> None:
        self._arcs.append(tuple(column.ravel() for column in np.broadcast_arrays(tail, head, distance, time)))

    def _add_turns(self) -> None:
        """A unit joins its station's queue of departures, and may pass on from each to the next."""
        runs, rules, turns = self._case.runs, self._case.rules, self._case.turns
        period = rules.period_days * DAY
        order = np.lexsort((runs.departure, runs.origin))
        origin, departure = runs.origin[order], runs.departure[order]
        waits = self._add_nodes(len(order))
        self._join(waits, self._departs[order], 0, 0)

        def within_queue(station: Ints, position: Ints) -> Ints:
            past_last = position == np.searchsorted(origin, station, "right")
            return np.where(past_last, np.searchsorted(origin, station), position)

        following = within_queue(origin, np.arange(len(order)) + 1)
        later = next_time(rules, departure[following], departure)
        kept = later <= turn_end(rules, departure, UNLIMITED)
        self._join(waits[kept], waits[following[kept]], 0, (later - departure)[kept])

        run, way = matches(runs.destination, turns.station)
        station = turns.place[way]
        turnaround = np.zeros(len(self._case.problem.stations), np.int64)
        turnaround[runs.origin] = runs.turnaround
        earliest = runs.arrival[run] + turns.duration[way] + turnaround[station]
        position = np.searchsorted(origin * period + departure, station * period + earliest % period)
        position = within_queue(station, position)
        leaves = next_time(rules, departure[position], earliest)
        kept = leaves <= turn_end(rules, runs.arrival[run], UNLIMITED)
        distance, time = runs.distance[run] + turns.distance[way], leaves - runs.departure[run]
        self._join(self._departs[run[kept]], waits[position[kept]], distance[kept], time[kept])

    def _add_through_turns(self) -> None:
        runs = self._case.runs
        (earlier, later) = self._case.railway.own_pairs(self._case.railway.connections.through)
        k, onward = matches(later, runs.trip)
        run = np.searchsorted(runs.trip, earlier[k])
        leaves = next_time(self._case.rules, runs.departure[onward], runs.arrival[run])
        self._join(
            self._departs[run], self._departs[onward], runs.distance[run], leaves - runs.departure[run]
        )

    def _add_stabling(self) -> None:
        """Each of these nodes stands at a night instant of the period."""
        case, runs, days = self._case, self._case.runs, self._case.rules.period_days
        stations = len(case.problem.stations)
        evening, morning = self._add_nodes(stations, days), self._add_nodes(stations, days)
        stabled = self._add_nodes(len(case.problem.depots), days)
        night = night_after(runs.arrival)
        self._join(
            self._departs,
            evening[runs.destination, night // DAY % days],
            runs.distance,
            night - runs.departure,
        )
        legs = case.legs_in.only(case.stables[case.legs_in.place])
        self._join(evening[legs.station], stabled[legs.place], legs.distance[:, None], 0)
        self._join(stabled, np.roll(stabled, -1, axis=1), 0, DAY)
        legs = case.legs_out
        self._join(stabled[legs.place], morning[legs.station], legs.distance[:, None], 0)
        self._join(morning[runs.origin, runs.departure // DAY], self._departs, 0, runs.departure % DAY)

    def _add_depots(self) -> tuple[Ints, Ints]:
        case, runs = self._case, self._case.runs
        leaving, arrived = self._add_nodes(2, len(case.problem.stations))
        starts, ends = self._add_nodes(2, case.railway.depot_count)
        legs = case.legs_out
        self._join(starts[legs.place], leaving[legs.station], legs.distance, legs.duration)
        self._join(leaving[runs.origin], self._departs, 0, 0)
        self._join(self._departs, arrived[runs.destination], runs.distance, runs.arrival - runs.departure)
        legs = case.legs_in
        self._join(arrived[legs.station], ends[legs.place], legs.distance, legs.duration)
        return ints(starts[case.maintains]), ints(ends[case.maintains])
