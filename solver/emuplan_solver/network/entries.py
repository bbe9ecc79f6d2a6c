"""What each arc, and each column that is not a route, adds to the master's rows."""

from dataclasses import dataclass

import numpy as np

from emuplan_solver.network.arcs import Arcs, Pairs
from emuplan_solver.network.choices import Choices, Piece
from emuplan_solver.network.maintenance import Balance
from emuplan_solver.network.rows import Rows
from emuplan_solver.railway.goals import Goal
from emuplan_solver.railway.measures import DAY, KM, MINUTE, UNLIMITED
from emuplan_solver.railway.problem import NIGHT, USUAL, Railway
from emuplan_solver.railway.timing import shortfall, takes_a_place, task_time
from emuplan_solver.support.arrays import NONE, Ints, Sparse, spread


@dataclass(frozen=True)
class Entries:
    railway: Railway
    rows: Rows
    district: Ints  # by run
    choices: Choices

    def of_arcs(self, arcs: Arcs, runs_of: Pairs) -> Sparse:
        """`runs_of` holds the runs before and after each arc, where known."""
        runs, rows, period = self.railway.runs, self.rows, self.railway.rules.period_days
        tail, next_run = runs_of
        leaving, ends = np.flatnonzero(tail != NONE), np.flatnonzero(arcs.head == NONE)
        starts = np.flatnonzero((arcs.balance_row != NONE) & (arcs.head != NONE))
        moving = np.flatnonzero(arcs.empty)
        tasks = ends[self.railway.depots.kind[arcs.depot[ends]] == USUAL]
        is_night = runs.kind[tail[leaving]] == NIGHT
        task_day = task_time(self.railway, tail[tasks], arcs.depot[tasks]) // DAY % period
        previous, night = runs.previous[tail[leaving]], tail[leaving[is_night]]
        changed = leaving[(previous != NONE) & (previous != np.append(runs.trip, NONE)[next_run[leaving]])]
        buffer = np.append(runs.buffer, 0)[next_run]
        tight = np.flatnonzero(arcs.spare < buffer)
        pieces: list[Piece] = [
            *self._nights(arcs, np.where(tail == NONE, next_run, tail)),
            *self.choices.arc_entries,
            (leaving, rows.cover + tail[leaving], ~is_night),
            (leaving[is_night], self._place_row(runs.site[night], runs.departure[night] // DAY), 1),
            (starts, rows.balance + arcs.balance_row[starts], -1),
            (ends, rows.balance + arcs.balance_row[ends], 1),
            (tasks, Goal.TASKS, 1),
            (tasks, self._district_row(rows.district_tasks, tail[tasks]), 1),
            (tasks, rows.depot_tasks + arcs.depot[tasks] * period + task_day, 1),
            (changed, Goal.CHANGES, 1),
            (tight, Goal.BUFFER, shortfall(buffer[tight], arcs.spare[tight]) / MINUTE),
            (moving, Goal.DISTANCE, arcs.empty[moving] / KM),
        ]
        return Sparse.of(len(tail), pieces)

    def of_uncovered_trips(self) -> Sparse:
        runs, trips, run = self.railway.runs, self.railway.trips, self.railway.one_run_a_trip()
        trip, column = runs.trip[run], np.arange(len(run))
        pieces: list[Piece] = [
            (column, runs.missed[run], self.railway.missed_counts(run)),
            (column, Goal.SEATS, trips.missing_seats[trips.first[trip]]),
            (column, Goal.CHANGES, runs.previous[run] != NONE),
            *((np.searchsorted(trip, some), row, x) for some, row, x in self.choices.uncovered_entries),
        ]
        return Sparse.of(len(run), pieces)

    def of_waits(self, balance: Balance) -> Sparse:
        waits, wait = balance.waits, np.arange(len(balance.wait_run))
        moves: list[Piece] = [
            (wait, self.rows.balance + waits.tail, -1),
            (wait, self.rows.balance + waits.head, 1),
        ]
        return Sparse.of(len(wait), [*moves, *self._nights(waits, balance.wait_run)])

    def _nights(self, arcs: Arcs, run: Ints) -> list[Piece]:
        """Units and stabling places. A unit spends one period's nights in each period."""
        rows, period, k = self.rows, self.railway.rules.period_days, np.flatnonzero(arcs.nights)
        units, fleet = arcs.nights[k] / period, self.railway.runs.fleet[run[k]]
        depots = self.railway.depots
        has_limit = np.append(depots.place_room.min(axis=1)[depots.site] < UNLIMITED, False)
        stabled, day = spread(arcs.stabled_from, arcs.places * has_limit[arcs.depot])
        depot = arcs.depot[stabled]
        limited = (rows.fleet_units + fleet, rows.all_units)
        return [
            (k, Goal.FLEET, units * self.railway.fleets.cost[fleet]),
            (k, self._district_row(rows.district_units, run[k]), units),
            *((k, np.where(np.isfinite(rows.limit[row]), row, NONE), units) for row in limited),
            (stabled, self._place_row(depots.site[depot], day), takes_a_place(self.railway, depot, day)),
        ]

    def _place_row(self, depot: Ints, day: Ints) -> Ints:
        period = self.railway.rules.period_days
        row = self.rows.depot_places + depot * period + day % period
        return np.where(np.isfinite(self.rows.limit[row]), row, NONE)

    def _district_row(self, first: int, run: Ints) -> Ints:
        return np.where(self.district.any(), first + self.district[run], NONE)
