"""What each arc, wait and uncovered run adds to the master's rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from emuplan_solver.network.arcs import Arcs, Pairs
from emuplan_solver.network.maintenance import Balance
from emuplan_solver.network.rows import Rows
from emuplan_solver.railway.goals import Goal
from emuplan_solver.railway.measures import DAY, KM
from emuplan_solver.railway.problem import Railway
from emuplan_solver.support.arrays import NONE, Ints, Sparse, spread

_Piece = tuple[Ints, Any, Any]


@dataclass(frozen=True)
class Entries:
    railway: Railway
    rows: Rows
    district: Ints  # by run

    def of_arcs(self, arcs: Arcs, runs_of: Pairs) -> Sparse:
        """`runs_of` holds the runs before and after each arc, where known."""
        runs, rows, period = self.railway.runs, self.rows, self.railway.rules.period_days
        tail, next_run = runs_of
        run = np.where(tail == NONE, next_run, tail)
        leaving, ends = np.flatnonzero(tail != NONE), np.flatnonzero(arcs.head == NONE)
        starts = np.flatnonzero((arcs.balance_row != NONE) & (arcs.head != NONE))
        task_day = runs.arrival[tail[ends]] // DAY % period

        previous = self.railway.connections.previous[tail[leaving]]
        changed = leaving[(previous != NONE) & (previous != next_run[leaving])]

        moving = np.flatnonzero(arcs.empty)
        pieces: list[_Piece] = [
            *self._nights(arcs, run, 0),
            (leaving, rows.cover + tail[leaving], 1),
            (starts, rows.balance + arcs.balance_row[starts], -1),
            (ends, rows.balance + arcs.balance_row[ends], 1),
            (ends, Goal.TASKS, 1),
            (ends, self._district_row(rows.district_tasks, tail[ends]), 1),
            (ends, rows.depot_tasks + arcs.depot[ends] * period + task_day, 1),
            (changed, Goal.CHANGES, 1),
            (moving, Goal.EMPTY, arcs.empty[moving] / KM),
        ]
        return Sparse.of(len(tail), pieces)

    def of_slacks(self, balance: Balance) -> Sparse:
        rows, waits, count = self.rows, balance.waits, self.railway.run_count
        run, wait = np.arange(count), count + np.arange(len(waits.tail))
        pieces: list[_Piece] = [
            (run, rows.cover + run, 1),
            (run, Goal.UNCOVERED, 1),
            (run, Goal.CHANGES, self.railway.connections.previous != NONE),
            (wait, rows.balance + waits.tail, -1),
            (wait, rows.balance + waits.head, 1),
            *self._nights(waits, balance.wait_run, count),
        ]
        return Sparse.of(count + len(wait), pieces)

    def _nights(self, arcs: Arcs, run: Ints, offset: int) -> list[_Piece]:
        """Units and stabling places. A unit spends one period's nights in each period."""
        rows, period = self.rows, self.railway.rules.period_days
        k = np.flatnonzero(arcs.nights)
        units, fleet_row = arcs.nights[k] / period, rows.fleet_units + self.railway.runs.fleet[run[k]]
        stabled, day = spread(arcs.stabled_from, arcs.places)
        return [
            (offset + k, Goal.UNITS, units),
            (offset + k, self._district_row(rows.district_units, run[k]), units),
            (offset + k, np.where(np.isfinite(rows.limit[fleet_row]), fleet_row, NONE), units),
            (offset + stabled, rows.depot_places + arcs.depot[stabled] * period + day % period, 1),
        ]

    def _district_row(self, first: int, run: Ints) -> Ints:
        return np.where(self.district.any(), first + self.district[run], NONE)
