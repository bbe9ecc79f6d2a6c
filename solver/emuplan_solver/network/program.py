"""The master's rows as a SCIP model, to which routes are added as variables."""

from typing import Any

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, Model, quicksum

from emuplan_solver.network.graph import Network
from emuplan_solver.network.interrupting import optimize
from emuplan_solver.railway.goals import Goal
from emuplan_solver.state.control import Control
from emuplan_solver.support.arrays import Floats, Ints, Sparse


class Program:
    """Each total is a variable that equals its row, so that it can be capped, costed and branched on."""

    def __init__(
        self, network: Network, weights: Floats, caps: Floats, whole_totals: Ints, priced: bool = False
    ) -> None:
        """`weights` and `caps` are by goal, in the rows' units. `whole_totals` are rows."""
        rows, self.scip = network.rows, Model()
        self.scip.hideOutput()
        self.scip.setParam("misc/catchctrlc", False)
        limit, cost = rows.limit[: rows.cover].copy(), np.pad(weights, (0, rows.cover - len(Goal)))
        limit[: len(Goal)] = np.minimum(limit[: len(Goal)], caps)
        self.totals: dict[int, Any] = {
            row: self.scip.addVar(
                vtype="I" if row in whole_totals else "C",
                ub=limit[row] if np.isfinite(limit[row]) else None,
                obj=cost[row],
            )
            for row in np.union1d(whole_totals, np.flatnonzero(np.isfinite(limit) | (cost != 0))).tolist()
        }
        self.constraints: dict[int, Any] = {
            row: self.scip.addCons(-total == 0, modifiable=priced) for row, total in self.totals.items()
        }
        for row, side in enumerate(rows.limit[rows.cover :].tolist(), rows.cover):
            self.constraints[row] = self.scip.addCons(quicksum([]) == side, modifiable=priced)

    def add_variables(self, vectors: Sparse, whole: bool, priced: bool = False) -> list[Any]:
        scip, constraints, variables = self.scip, self.constraints, []
        start, rows, values = vectors.start.tolist(), vectors.row.tolist(), vectors.value.tolist()
        for k in range(vectors.size):
            # No upper bound: it would take a dual that pricing cannot see.
            variables.append(scip.addVar(vtype="I" if whole else "C", pricedVar=priced))
            for entry in range(start[k], start[k + 1]):
                if values[entry] and rows[entry] in constraints:
                    scip.addCoefLinear(constraints[rows[entry]], variables[-1], values[entry])
        return variables

    def solve(self, control: Control) -> None:
        """Runs SCIP by itself, until it ends or the search is stopped."""

        def heed_stop(scip: Model, _: object) -> None:
            if control.stopped:
                scip.interruptSolve()

        self.scip.attachEventHandlerCallback(heed_stop, [SCIP_EVENTTYPE.LPEVENT])
        optimize(self.scip, control)

    def best_values(self, variables: list[Any]) -> Ints:
        solution = self.scip.getBestSol()
        return np.rint([self.scip.getSolVal(solution, variable) for variable in variables]).astype(np.int64)
