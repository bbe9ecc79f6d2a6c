"""The finished network, as pricing and the master read it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from emuplan_solver.network.arcs import Pairs
from emuplan_solver.network.cohorts import Cohorts
from emuplan_solver.network.rows import Rows
from emuplan_solver.railway.measures import DAY, UNLIMITED
from emuplan_solver.railway.problem import Railway
from emuplan_solver.support.arrays import Flags, Floats, Ints, Sparse


class Graph(NamedTuple):
    """One period's nodes and arcs. A route is a path from a source to an arc without a head.

    The nodes form blocks, one for each district and day, each in time order behind its source. An arc
    leads forward in its block or into a later day's.
    """

    first_node: Ints  # by block
    node_run: Ints  # the run that a unit on this node is working, or NONE on a timeline
    node_station: Ints  # the station that a unit on this node leaves from, or NONE in a depot
    first_arc: Ints  # by node
    head: Ints
    days: Ints
    distance: Ints  # with the tail's train
    time: Ints  # of a pull-out, or by when its moves are over; from the start of the tail's day
    depot: Ints
    home: Ints  # of a start or an end: its depot in home-depot mode, or its cohort if dated; else NONE


@dataclass(frozen=True)
class Network:
    railway: Railway
    graph: Graph
    rows: Rows
    cohorts: Cohorts
    run_node: Ints
    run_district: Ints
    tail_run: Ints  # by arc
    head_run: Ints  # by arc
    next_run: Ints  # by arc: its head's run, or the one that an end on a connection's own row leads to
    balance_row: Ints  # by arc, counted from `rows.balance`; NONE but for starts and ends
    is_own_row: Flags  # by arc: whether that row is one connection's, and not a timeline's
    is_sole_way_out: Flags  # by arc
    entries: Sparse  # by arc: what it adds to the rows
    slacks: Sparse  # the columns that are not routes: trips left uncovered, waits, formations, other choices
    formations: Ints  # by column of that kind
    waits: Pairs  # the rows that each wait leads from and to

    @cached_property
    def route_days(self) -> int:
        """On how many days a route's trains can leave: it has a time limit, and holds each run once."""
        longest_step = np.zeros(self.run_count + 1, np.int64)
        np.maximum.at(longest_step, self.tail_run, self.graph.days)
        longest = int(self.railway.fleets.max_duration[self.railway.runs.fleet].max())
        return min(-(-longest // DAY), int(longest_step.sum()), self._most_days) + 1

    @property
    def _most_days(self) -> int:
        return self.railway.days if self.railway.rules.dated else UNLIMITED

    @cached_property
    def wait_slacks(self) -> slice:
        trips = len(self.railway.one_run_a_trip())
        return slice(trips, trips + len(self.waits.earlier))

    @cached_property
    def slack_limits(self) -> Floats:
        """No wait carries more units than there are routes, or else fewer would do as well."""
        most = self.railway.trips.most_units[self.railway.own_trips]
        limits = np.ones(self.slacks.size)
        limits[self.wait_slacks] = most.sum()
        limits[self.wait_slacks.stop + len(self.formations) :] = most.max()
        return limits

    @property
    def tail(self) -> Ints:
        return np.repeat(np.arange(len(self.graph.node_run)), np.diff(self.graph.first_arc))

    @property
    def run_count(self) -> int:
        return len(self.run_node)
