"""Bounds on the tasks from what one route can hold, which the assignment adds up.

A route passes each time of day only as often as its time limit has days. So the units that must be out of
maintenance at a peak, if only to turn or to wait, tell how many routes there are at least.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from emuplan.v1 import solve_pb2
from emuplan_solver.flows.assignment import assign_successors
from emuplan_solver.flows.bounds import RELATIVE_ERROR
from emuplan_solver.network.context import Context, Job
from emuplan_solver.network.graph import Network
from emuplan_solver.railway.goals import Goal, only
from emuplan_solver.railway.measures import DAY
from emuplan_solver.railway.problem import Railway
from emuplan_solver.state.proofs import Cut
from emuplan_solver.support.arrays import NONE, Floats, Ints, Random, ints

_PEAKS = 4  # one in each such part of the day. More may find a higher bound, at an assignment each
# What a night and an uncovered run are charged, in tasks. Any values give a true bound.
_NIGHT, _UNCOVERED = 20, 200


@dataclass
class TaskBound:
    context: Context
    stage = solve_pb2.STAGE_FLOW

    def jobs(self, effort: int) -> list[Job]:
        network = self.context.network
        if self.context.incumbent.is_proven(Goal.TASKS):
            return []
        shares = [_of_distance(network), *(_of_days(network, instant) for instant in _peaks(network.railway))]
        return [partial(self._prove, share) for share in shares]

    def _prove(self, share: Floats, _: Random) -> None:
        """The shares of a route's arcs add up to at most 1."""
        network = self.context.network
        night = _NIGHT * network.railway.rules.period_days
        weights = _UNCOVERED * only(Goal.UNCOVERED) + night * only(Goal.FLEET)
        least = assign_successors(network, weights, self.context.control, tolls=share).cost
        self.context.incumbent.prove([Cut(weights + only(Goal.TASKS), least * (1 - RELATIVE_ERROR))])


def _of_distance(network: Network) -> Floats:
    return network.graph.distance / np.maximum(network.railway.fleets.max_distance[_fleets(network)], 1)


def _of_days(network: Network, instant: int) -> Floats:
    """Along a route, the numerators add up to how often it passes the instant after its pull-out."""
    graph, is_end = network.graph, network.graph.head == NONE
    is_start = (network.balance_row != NONE) & ~is_end
    passes = graph.days + (graph.time - instant) // DAY * (ints(is_end) - ints(is_start))
    days = np.maximum(np.ceil(network.railway.fleets.max_duration[_fleets(network)] / DAY), 1)
    return np.asarray(passes / days)


def _fleets(network: Network) -> Ints:
    """By arc."""
    of_district = np.zeros(network.run_district.max() + 1, np.int64)
    of_district[network.run_district] = network.railway.runs.fleet
    block = np.searchsorted(network.graph.first_node, network.tail, "right") - 1
    return of_district[block // network.railway.rules.period_days]


def _peaks(railway: Railway) -> list[int]:
    """The times of day at which most units run a train or turn for one."""
    runs = railway.runs
    begins, ends = np.sort((runs.departure - runs.turnaround) % DAY), np.sort(runs.arrival % DAY)
    busy, part = np.arange(len(begins)) - np.searchsorted(ends, begins, "right"), begins * _PEAKS // DAY
    return [int(begins[part == k][np.argmax(busy[part == k])]) for k in np.unique(part)]
