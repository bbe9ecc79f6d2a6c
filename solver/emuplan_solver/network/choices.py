"""The rows and columns for what a plan chooses beside its routes: formations, and who stays together.

A trip's formations are columns that add up to 1. Each takes its units off the cover rows of the trip's
runs, which makes the relaxation of each trip its convex hull.

A turn that is too short for a split must be the trip's sole way out. Such a way gets a column for each
formation, which sends all of it that way, and its arcs carry just those units. Joins are the same from
the other side, and where coupling is forbidden every way is of this kind.
"""

from typing import Any

import numpy as np

from emuplan_solver.network.arcs import Arcs, Pairs
from emuplan_solver.railway.goals import Goal
from emuplan_solver.railway.links import ways_of
from emuplan_solver.railway.measures import KM, UNLIMITED
from emuplan_solver.railway.problem import NIGHT, PAIR, SOME_UNITS, Railway
from emuplan_solver.railway.timing import shortfall, spare_after
from emuplan_solver.support.arrays import NONE, Ints, matches, members, spread

Piece = tuple[Ints, Any, Any]  # vectors, their rows and their values


def with_sole_ways(railway: Railway, arcs: Arcs) -> Arcs:
    """Marks the arcs that must be their trip's only way out, or in. An arc stands once for each set of marks
    that it needs, or with which it lacks less of its buffer. So a turn with time for a split or a join, but
    not for both, becomes one arc of each kind."""
    trips, trip = railway.trips, np.append(railway.runs.trip, NONE)
    if not trips.split_time.any() and not trips.join_time.any():
        return arcs
    tail, head = (np.where(end < railway.run_count, end, NONE) for end in (arcs.tail, arcs.head))
    split, join = np.append(trips.split_time, 0)[trip[tail]], np.append(trips.join_time, 0)[trip[head]]
    # By marks: none, out, in and both.
    coupling = np.stack([split + join, join, split, np.zeros_like(split)])
    spare = spare_after(coupling, arcs.spare, arcs.depot == NONE)
    lack = np.where(spare < 0, UNLIMITED, shortfall(np.append(railway.runs.buffer, 0)[head], spare))
    with_fewer_marks = np.full_like(split, UNLIMITED), lack[0], lack[0], np.minimum(lack[1], lack[2])
    useful, every = lack < np.stack(with_fewer_marks), np.arange(len(split))
    first = useful.argmax(axis=0)
    useful[first, every] = False
    marks, arc = (np.append(*some) for some in zip((first, every), np.nonzero(useful), strict=True))
    return arcs.take(arc)._replace(spare=spare[marks, arc], sole_out=marks % 2, sole_in=marks // 2)


class Choices:
    """Equations, which follow the runs' cover rows. The first columns are the formations with units."""

    def __init__(self, railway: Railway, arcs: Arcs, runs_of: Pairs, head_run: Ints, cover_row: int) -> None:
        self._railway, self._cover_row, self.columns = railway, cover_row, 0
        is_due = railway.trips.plain[railway.runs.trip] & (railway.runs.kind != NIGHT)
        self.sides = is_due.astype(np.float64)  # of the cover rows, too
        self.arc_entries, self.column_entries = list[Piece](), list[Piece]()
        self.uncovered_entries = list[Piece]()  # by trip
        self._add_formations()
        trip, tail, head = np.append(railway.runs.trip, NONE), runs_of.earlier, head_run
        for here, there, sole in (tail, head, arcs.sole_out), (head, tail, arcs.sole_in):
            arc = np.flatnonzero(sole)
            self._add_sole_ways(arc, here[arc], ways_of(railway, arcs.depot[arc], trip[there[arc]]))

        pair = trip[tail] * PAIR + trip[runs_of.later]
        (earlier, later) = railway.own_pairs(railway.connections.through)
        several = np.isin(
            earlier, railway.runs.trip[railway.runs.through == SOME_UNITS]
        )  # else it has no other arc
        rows = self._add_wanted((earlier * PAIR + later)[several], np.where(arcs.depot == NONE, pair, NONE))
        self.uncovered_entries.append((earlier[several], rows, 1))
        earlier, later = railway.own_pairs(railway.connections.previous)
        dropped = self._add_columns(len(earlier))
        self.column_entries += [
            (dropped, self._add_wanted(earlier * PAIR + later, pair), 1),
            (dropped, Goal.CHANGES, 1),
        ]

    def _add_rows(self, count: int, side: float) -> Ints:
        self.sides = np.append(self.sides, np.full(count, side))
        return self._cover_row + np.arange(len(self.sides) - count, len(self.sides))

    def _add_columns(self, count: int) -> Ints:
        self.columns += count
        return np.arange(self.columns - count, self.columns)

    def _add_formations(self) -> None:
        """A plain trip needs none: its one cover row has a side of 1."""
        runs, trips, run = self._railway.runs, self._railway.trips, self._railway.one_run_a_trip()
        plain, trip = trips.plain[runs.trip[run]], runs.trip[run]
        row = self._cover_row + run
        row[~plain] = self._add_rows(int((~plain).sum()), 1)
        k, self.formations = spread(trips.first[trip] + 1, np.where(plain, 0, np.diff(trips.first)[trip] - 1))
        column, units = self._add_columns(len(k)), trips.units[self.formations]
        holder, held = matches(trip[k], runs.trip)
        self.uncovered_entries.append((trip, row, runs.kind[run] != NIGHT))
        self.column_entries += [
            (column, row[k], 1),
            (holder, self._cover_row + held, -units[holder, runs.choice[held]]),
            (column, Goal.SEATS, trips.missing_seats[self.formations]),
            (column, Goal.DISTANCE, (units.sum(axis=1) - 1) * runs.distance[run[k]] / KM),
        ]

    def _add_sole_ways(self, arc: Ints, run: Ints, way: Ints) -> None:
        runs, trips = self._railway.runs, self._railway.trips
        ways, which = np.unique(runs.trip[run] * PAIR + way, return_inverse=True)
        row = np.full((len(ways), trips.units.shape[1]), NONE)  # by way and choice, where it has arcs
        row[which, runs.choice[run]] = 0
        row[row != NONE] = self._add_rows(int((row != NONE).sum()), 0)
        k, formation = members(trips.first, ways // PAIR)
        held = trips.units[formation] > 0
        can_go = held.any(axis=1) & ~(held & (row[k] == NONE)).any(axis=1)
        k, formation, (holder, choice) = k[can_go], formation[can_go], np.nonzero(held[can_go])
        # A formation that is chosen goes one of these ways, or else is free to part.
        formations, shared = np.unique(formation, return_inverse=True)
        column, formation_row = self._add_columns(len(k)), self._add_rows(len(formations), 0)
        self.arc_entries.append((arc, row[which, runs.choice[run]], 1))
        self.column_entries += [
            (column[holder], row[k[holder], choice], -trips.units[formation[holder], choice]),
            (column, formation_row[shared], 1),
            (self._add_columns(len(formations)), formation_row, 1),
            (np.searchsorted(self.formations, formations), formation_row, -1),
        ]
        other = ways[k] % PAIR
        by_turn = (other < len(trips.plain)) & (trips.units[formation].sum(axis=1) > 1)
        self._add_room(column[by_turn], formation[by_turn], other[by_turn])

    def _add_room(self, column: Ints, formation: Ints, other: Ints) -> None:
        """The trip at a turn's other end must have room for the whole formations that go that way.
        Without these rows, half a pair of units could pass as one unit."""
        trips, by_fleet = self._railway.trips, self._railway.units_by_fleet
        kinds, which = np.unique(np.column_stack([other, by_fleet(formation)]), axis=0, return_inverse=True)
        row, (k, holder) = self._add_rows(len(kinds), 0), members(trips.first, kinds[:, 0])
        needed = kinds[k, 1:]
        times = np.where(needed, by_fleet(holder) // np.maximum(needed, 1), UNLIMITED).min(
            axis=1, initial=UNLIMITED
        )
        self.column_entries += [
            (column, row[which], 1),
            (self._add_columns(len(kinds)), row, 1),
            (np.searchsorted(self.formations, holder[times > 0]), row[k[times > 0]], -times[times > 0]),
        ]

    def _add_wanted(self, wanted: Ints, pair: Ints) -> Ints:
        """Rows by which at least one unit makes each of these connections, unless a column excuses it."""
        rows, (k, arc) = self._add_rows(len(wanted), 1), matches(wanted, pair)
        self.arc_entries.append((arc, rows[k], 1))
        self.column_entries.append((self._add_columns(len(wanted)), rows, -1))
        return rows
