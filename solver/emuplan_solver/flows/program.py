"""The flow of units with all the master's rows, as a linear or integer program on HiGHS.

Only the limits of routes are left out, so without maintenance it is the whole problem. HiGHS has an
interior-point method, which these large and degenerate programs need.
"""

from typing import Any

import highspy
import numpy as np
from scipy.sparse import csc_array, csr_array, eye_array, hstack, vstack

from emuplan_solver.flows.relaxed import without_limits
from emuplan_solver.flows.unit_flow import Steps, UnitFlow
from emuplan_solver.network.build import build_network
from emuplan_solver.network.columns import reduced_costs
from emuplan_solver.network.graph import Network
from emuplan_solver.railway.goals import Goal
from emuplan_solver.railway.problem import Railway
from emuplan_solver.state.control import Control
from emuplan_solver.support.arrays import NONE, Floats, Ints, Sparse, ints

_SIMPLEX_ROWS = 4000  # up to this many, the simplex method is the quicker from a cold start


class FlowProgram:
    """Its columns are the master's slacks, and then the arcs."""

    def __init__(
        self, railway: Railway, weights: Floats, control: Control, caps: Floats | None = None
    ) -> None:
        self.network = network = build_network(without_limits(railway))
        self._control, self._columns, nodes = control, _columns(network), len(network.graph.node_run)
        self._most = np.append(network.rows.limit, np.zeros(nodes))
        self._most[: len(Goal)] = np.inf if caps is None else caps
        self._least = np.where(np.arange(len(self._most)) < network.rows.cover, -np.inf, self._most)
        self._cost = reduced_costs(self._columns, np.pad(weights, (0, len(self._most) - len(Goal))))
        most_units = np.append(railway.trips.most_units[railway.runs.trip], NONE)[network.tail_run]
        on_timeline = railway.trips.most_units[railway.own_trips].sum()
        self.upper = np.append(network.slack_limits, np.where(most_units == NONE, on_timeline, most_units))
        self.formation_columns = network.wait_slacks.stop + np.arange(len(network.formations))
        self.highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self._load()

    def solve_relaxation(self, warm: bool = False) -> Floats | None:
        """The columns' amounts, or None if there is no solution."""
        interior = not warm and len(self._most) > _SIMPLEX_ROWS
        self._run(solver="ipm" if interior else "simplex")
        optimal = self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return np.array(self.highs.getSolution().col_value) if optimal else None

    def value(self) -> float:
        return float(self.highs.getInfo().objective_function_value)

    def lagrangian(self) -> tuple[float, Floats]:
        """A bound from the relaxation's duals, true however inexact they are; and the reduced costs."""
        duals = -np.array(self.highs.getSolution().row_dual)
        duals = np.where(np.isfinite(self._least), duals, np.maximum(duals, 0) * np.isfinite(self._most))
        reduced = self._cost + reduced_costs(self._columns, duals)
        return float(
            np.minimum(reduced, 0) @ self.upper - duals[duals != 0] @ self._most[duals != 0]
        ), reduced

    def limit(self, columns: Ints, lower: Any, upper: Any) -> None:
        bounds = (np.broadcast_to(bound, len(columns)).astype(np.float64) for bound in (lower, upper))
        self.highs.changeColsBounds(len(columns), columns.astype(np.int32), *bounds)

    def solve_whole(self, nodes: int, gap: float) -> tuple[Steps | None, float]:
        """The best flow found, and a bound on the cost of all."""
        every = np.arange(self._columns.size, dtype=np.int32)
        self.highs.changeColsIntegrality(len(every), every, np.ones(len(every), np.uint8))
        self._run(mip_max_nodes=nodes, mip_rel_gap=0.0, mip_abs_gap=gap)
        info, status = self.highs.getInfo(), self.highs.getModelStatus()
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        ended_well = status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kSolutionLimit)
        flow = self.flow(np.array(self.highs.getSolution().col_value)) if found else None
        return flow, info.mip_dual_bound if ended_well else -np.inf

    def flow(self, amounts: Floats) -> Steps:
        network, whole = self.network, ints(np.rint(amounts[: self._columns.size]))
        return UnitFlow.of(network).steps(
            network, np.append(whole[network.wait_slacks], whole[network.slacks.size :])
        )

    def goals(self, amounts: Floats) -> Floats:
        return self._columns.total(amounts, len(self._most))[: len(Goal)]

    def add_counts(self) -> tuple[Ints, Ints]:
        """Adds columns that count the units of each district, and those of each run that has a choice."""
        network, rows, railway = self.network, self.network.rows, self.network.railway
        matrix, arc = self._matrix().tocsr(), np.flatnonzero(network.tail_run != NONE)
        on_runs = csr_array(
            (np.ones(len(arc)), (network.tail_run[arc], network.slacks.size + arc)),
            (network.run_count, matrix.shape[1]),
        )
        totals = (
            np.arange(rows.district_units, rows.district_tasks)
            if network.run_district.any()
            else [Goal.FLEET]
        )
        sums = vstack([matrix[totals], on_runs[np.flatnonzero(~railway.trips.plain[railway.runs.trip])]])
        count, sums = sums.shape[0], hstack([sums, -eye_array(sums.shape[0])], format="csr")
        self.upper = np.append(self.upper, np.full(count, np.inf))
        self.highs.addVars(count, np.zeros(count), self.upper[-count:])
        self.highs.addRows(
            count, np.zeros(count), np.zeros(count), sums.nnz, sums.indptr[:-1], sums.indices, sums.data
        )
        columns = self._columns.size + np.arange(count)
        return columns[: len(totals)], columns[len(totals) :]

    def _matrix(self) -> Any:
        columns = self._columns
        return csc_array((columns.value, (columns.row, columns.owners())), (len(self._most), columns.size))

    def _load(self) -> None:
        columns, highs = self._columns, self.highs
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        matrix = self._matrix()
        highs.addRows(len(self._most), self._least, self._most, 0, [], [], [])
        highs.addCols(
            columns.size,
            self._cost,
            np.zeros(columns.size),
            self.upper,
            matrix.nnz,
            matrix.indptr[:-1],
            matrix.indices,
            matrix.data,
        )
        stop = self._control.stop_flag
        for hook in highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt:
            hook.subscribe(lambda event: event.interrupt(bool(stop[0])))

    def _run(self, **options: object) -> None:
        for name, value in options.items():
            self.highs.setOptionValue(name, value)
        self.highs.run()
        self._control.check()


def _columns(network: Network) -> Sparse:
    """The master's entries, and a row for each node of the graph, which as many units leave as reach."""
    entries, node_row = network.slacks.join(network.entries), network.rows.count
    arc = network.slacks.size + np.arange(len(network.tail_run))
    has_head = network.graph.head != NONE
    has_tail = (network.balance_row == NONE) | (network.tail_run != NONE)
    pieces = [
        (entries.owners(), entries.row, entries.value),
        (arc[has_head], node_row + network.graph.head[has_head], 1),
        (arc[has_tail], node_row + network.tail[has_tail], -1),
    ]
    return Sparse.of(entries.size, pieces)
