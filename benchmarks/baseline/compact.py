"""The daily rules as a compact integer program.

Each train picks a way in and a way out. Distance, time and the home depot are carried along the chosen
connections. Units between two routes flow along a clock at each depot, which needs no pairs of routes.
The limits can be stated in two ways, because the engines differ in which they solve better.
"""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from benchmarks.baseline.arcs import NotBuiltError, list_connections, maintenance_legs
from benchmarks.baseline.program import Program
from emuplan.v1 import problem_pb2
from emuplan_solver.railway.measures import DAY, UNLIMITED
from emuplan_solver.railway.reading import read_problem
from emuplan_solver.support.arrays import NONE, Ints, ints

_Term = tuple[Any, Any, Any]  # (rows, variables, coefficients), each an array or a scalar for all


class CompactModel:
    def __init__(self, message: problem_pb2.Problem, limits_as_flows: bool) -> None:
        if message.rules.period_days > 1 or message.required_connections or message.forbidden_connections:
            raise NotBuiltError("not modelled: a longer period, or connection rules")
        whole = read_problem(message).railway
        if (
            whole.has_choices
            or message.unit_types
            or message.through_connections
            or not whole.rules.maintained
        ):
            raise NotBuiltError("not modelled: formations, through trains, or no maintenance")
        self.problem = read_problem(message)
        railway = self._railway = self.problem.railway
        runs = railway.runs
        self._trains = len(runs.train)
        self._carry = self._carry_as_flow if limits_as_flows else self._carry_by_train
        self._upper: list[Ints] = []
        self._terms: list[tuple[Ints, ...]] = []
        self._right: list[Ints] = []
        self._is_equation: list[bool] = []

        self.connections = list_connections(railway)
        self.starts = maintenance_legs(railway, railway.legs_out, runs.origin)
        self.ends = maintenance_legs(railway, railway.legs_in, runs.destination)
        self.pull_out = runs.departure[self.starts.train] - self.starts.duration
        arrival = runs.arrival[self.ends.train]
        night = np.where(railway.depots.daytime[self.ends.depot], 0, (arrival // DAY + 1) * DAY)
        self.ready = np.maximum(arrival + self.ends.duration + int(railway.fleets.maintenance[0]), night)

        self.uncovered = self._variables(self._trains)
        self.connects = self._variables(len(self.connections.earlier))
        self.starts_at = self._variables(len(self.starts.train))
        self.ends_at = self._variables(len(self.ends.train))
        pairs, self._pair = np.unique(
            self.connections.earlier * self._trains + self.connections.later, return_inverse=True
        )
        self._pair_earlier, self._pair_later = np.divmod(pairs, self._trains)
        # No optimal plan spends more days than this on each train.
        self._most_units = self._trains * (
            (int(railway.fleets.max_duration[0]) + int(railway.fleets.maintenance[0])) // DAY + 2
        )
        self.unit_weight = self._trains + 1
        self.uncovered_weight = self.unit_weight * (self._most_units + 1)

        self._add_cover()
        self._add_limit(
            int(railway.fleets.max_distance[0]),
            runs.distance,
            self.connections.distance,
            self.starts.distance,
            self.ends.distance,
        )
        self._add_limit(
            int(railway.fleets.max_duration[0]),
            runs.arrival - runs.departure,
            self.connections.gap,
            self.starts.duration,
            self.ends.duration,
        )
        if (
            railway.rules.home_depot
            and len(np.unique(self.starts.depot)) + len(np.unique(self.ends.depot)) > 1
        ):
            self._add_home_depots()
        self._units = self._add_capacities(*self._add_depot_clocks())

    def program(self) -> Program:
        upper, right = np.concatenate(self._upper), np.concatenate(self._right)
        row, column, value = (np.concatenate(part) for part in zip(*self._terms, strict=True))
        matrix = csr_array((value, (row, column)), (len(right), len(upper)))
        matrix.eliminate_zeros()
        counts, empty = np.zeros((2, len(upper)), np.int64)
        counts[self.uncovered] = self.uncovered_weight
        counts[self.ends_at] = 1
        for _, variables, nights in self._units:
            counts[variables] += self.unit_weight * nights
        empty[self.connects] = self.connections.distance
        empty[self.starts_at], empty[self.ends_at] = self.starts.distance, self.ends.distance
        empty //= max(np.gcd.reduce(empty), 1)
        layout = ints(matrix.indptr), ints(matrix.indices), ints(matrix.data)
        return Program(upper, *layout, np.array(self._is_equation), right, counts, empty)

    def _variables(self, count: int, upper: int = 1) -> Ints:
        first = sum(map(len, self._upper))
        self._upper.append(np.full(count, upper))
        return np.arange(first, first + count)

    def _rows(self, right: Any, *terms: _Term, equation: bool = False) -> None:
        for rows, variables, coefficients in terms:
            self._terms.append(
                tuple(map(ints, np.broadcast_arrays(rows + len(self._is_equation), variables, coefficients)))
            )
        self._right.append(ints(right))
        self._is_equation += [equation] * len(right)

    def _add_cover(self) -> None:
        left_out = np.arange(self._trains), self.uncovered, 1
        for connected, legs, chosen in (
            (self.connections.later, self.starts, self.starts_at),
            (self.connections.earlier, self.ends, self.ends_at),
        ):
            self._rows(
                np.ones(self._trains),
                left_out,
                (connected, self.connects, 1),
                (legs.train, chosen, 1),
                equation=True,
            )

    def _add_limit(self, limit: int, *costs: Ints) -> None:
        """The costs are those of the trains, the connections, the pull-outs and the pull-ins."""
        unit = max(np.gcd.reduce(np.concatenate(costs)), 1)
        self._carry(limit // unit, *(cost // unit for cost in costs))

    def _carry_as_flow(self, limit: int, own: Ints, between: Ints, before: Ints, after: Ints) -> None:
        """What a route has used up flows along its connections, and drains away at its end."""
        later, pairs = self.connections.later, np.arange(len(self._pair_earlier))
        used = self._variables(len(pairs), limit)
        self._rows(
            np.zeros(len(pairs)), (pairs, used, 1), (self._pair, self.connects, own[later] + between - limit)
        )
        self._rows(
            -own,
            (np.arange(self._trains), self.uncovered, -own),
            (self.starts.train, self.starts_at, before),
            (later, self.connects, between),
            (self._pair_later, used, 1),
            (self._pair_earlier, used, -1),
            (self.ends.train, self.ends_at, after - limit),
        )

    def _carry_by_train(self, limit: int, own: Ints, between: Ints, before: Ints, after: Ints) -> None:
        """Each train has the amount used up before it. The last row is redundant, but bounds the tasks."""
        every, used = np.arange(self._trains), self._variables(self._trains, limit)
        self._rows(np.zeros(self._trains), (self.starts.train, self.starts_at, before), (every, used, -1))
        self._rows(
            limit - own,
            (every, used, 1),
            (self.ends.train, self.ends_at, after),
            (every, self.uncovered, -own),
        )
        pairs, slack = np.arange(len(self._pair_earlier)), np.maximum(limit - own, 0)
        self._rows(
            slack[self._pair_earlier],
            (pairs, used[self._pair_earlier], 1),
            (pairs, used[self._pair_later], -1),
            (self._pair, self.connects, (slack + own)[self.connections.earlier] + between),
        )
        self._rows(
            [-own.sum()],
            (0, self.uncovered, -own),
            (0, self.connects, between),
            (0, self.starts_at, before),
            (0, self.ends_at, after - limit),
        )

    def _add_home_depots(self) -> None:
        """Each train carries the number of its route's home depot."""
        last = len(self.problem.depots) - 1
        every, pairs = np.arange(self._trains), np.arange(len(self._pair_earlier))
        home = self._variables(self._trains, last)
        for legs, chosen in ((self.starts, self.starts_at), (self.ends, self.ends_at)):
            self._rows(np.zeros(self._trains), (legs.train, chosen, legs.depot), (every, home, -1))
            self._rows(np.full(self._trains, last), (legs.train, chosen, last - legs.depot), (every, home, 1))
        for sign in (1, -1):
            self._rows(
                np.full(len(pairs), last),
                (pairs, home[self._pair_earlier], sign),
                (pairs, home[self._pair_later], -sign),
                (self._pair, self.connects, last),
            )

    def _add_depot_clocks(self) -> tuple[Ints, Ints, Ints]:
        """Gives the variables of the units that wait over the night, with their fleets and depots."""
        fleet, depots = self._railway.runs.fleet, max(len(self.problem.depots), 1)
        moments = [
            (fleet[legs.train] * depots + legs.depot) * DAY + time % DAY
            for legs, time in ((self.ends, self.ready), (self.starts, self.pull_out))
        ]
        events = np.unique(np.concatenate(moments))
        clock, every = events // DAY, np.arange(len(events))
        is_last = every + 1 == np.searchsorted(clock, clock, "right")
        following = np.where(is_last, np.searchsorted(clock, clock), every + 1)
        waiting = self._variables(len(events), self._trains)
        self._rows(
            np.zeros(len(events)),
            (np.searchsorted(events, moments[0]), self.ends_at, 1),
            (np.searchsorted(events, moments[1]), self.starts_at, -1),
            (following, waiting, 1),
            (every, waiting, -1),
            equation=True,
        )
        return waiting[is_last], clock[is_last] // depots, clock[is_last] % depots

    def _add_capacities(self, overnight: Ints, waiting_fleet: Ints, waiting_depot: Ints) -> list[_Term]:
        """Gives the terms that count each fleet's units: one for each night that a choice spans."""
        runs, depots, arcs = self._railway.runs, self._railway.depots, self.connections
        arrival = runs.arrival[arcs.earlier]
        stabled = np.where(arcs.depot == NONE, 0, (arrival + arcs.gap) // DAY - arrival // DAY)
        units: list[_Term] = [
            (runs.fleet[arcs.earlier], self.connects, (arrival + arcs.gap) // DAY),
            (runs.fleet[self.starts.train], self.starts_at, -(self.pull_out // DAY)),
            (runs.fleet[self.ends.train], self.ends_at, self.ready // DAY),
            (waiting_fleet, overnight, 1),
        ]
        self._cap(self._railway.fleets.limit, *units)
        self._cap(depots.maintenance_capacity, (self.ends.depot, self.ends_at, 1))
        self._cap(
            depots.stabling_capacity, (arcs.depot, self.connects, stabled), (waiting_depot, overnight, 1)
        )
        return units

    def _cap(self, capacities: Ints, *terms: _Term) -> None:
        limited = np.flatnonzero(capacities < UNLIMITED)
        kept_terms = []
        for term in terms:
            owner, variables, amounts = np.broadcast_arrays(*term)
            kept = np.isin(owner, limited)
            kept_terms.append((np.searchsorted(limited, owner[kept]), variables[kept], amounts[kept]))
        self._rows(capacities[limited], *kept_terms)
