"""The master problem as a SCIP model: a row for each of the network's, a variable for each column."""

from typing import Any

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Model, quicksum

from emuplan_solver.arrays import Flags, Floats, Sparse
from emuplan_solver.goals import Goal
from emuplan_solver.network.graph import Network
from emuplan_solver.network.rows import Rows
from emuplan_solver.pricing.columns import NO_COLUMNS, Columns


class MasterModel:
    """Each total is a variable that equals its row, so that it can be capped, costed and branched on."""

    def __init__(self, network: Network, weights: Floats, caps: Floats, seed: int, priced: bool) -> None:
        rows = network.rows
        self.scip = scip = Model()
        scip.hideOutput()
        scip.setParam("misc/catchctrlc", False)
        scip.setParam("randomization/randomseedshift", seed % 2**30)
        if priced:
            self._leave_reductions_out()
        limit = rows.limit[: rows.cover].copy()
        limit[: len(Goal)] = np.minimum(limit[: len(Goal)], caps)
        whole = _totals_to_branch_on(rows, np.isfinite(caps) | (weights != 0)) & priced
        used = np.ones(rows.count, np.bool_)
        used[: rows.cover] = whole | np.isfinite(limit)
        used[: len(Goal)] |= weights != 0
        self.whole_totals = np.flatnonzero(whole)
        self.totals: dict[int, Any] = {}
        self.constraints: dict[int, Any] = {}
        for row in np.flatnonzero(used).tolist():
            terms, side = [], rows.limit[row]
            if row < rows.cover:
                self.totals[row] = scip.addVar(
                    vtype="I" if whole[row] else "C",
                    ub=limit[row] if np.isfinite(limit[row]) else None,
                    obj=weights[row] if row < len(Goal) else 0,
                )
                terms, side = [-self.totals[row]], 0
            self.constraints[row] = scip.addCons(quicksum(terms) == side, modifiable=priced)
        self.slacks = self._add_variables(network.slacks, "C", priced=False)
        self.columns = NO_COLUMNS
        self.routes: list[Any] = []

    def _leave_reductions_out(self) -> None:
        """Whatever SCIP infers from the columns in hand need not hold for those still to come."""
        self.scip.setPresolve(SCIP_PARAMSETTING.OFF)
        self.scip.setSeparating(SCIP_PARAMSETTING.OFF)
        self.scip.setHeuristics(SCIP_PARAMSETTING.OFF)
        self.scip.setParams(
            {
                "propagating/maxrounds": 0,
                "propagating/maxroundsroot": 0,
                "conflict/enable": False,
                "misc/usesymmetry": 0,
                "misc/allowstrongdualreds": False,
                "misc/allowweakdualreds": False,
                "lp/disablecutoff": 1,
                "presolving/maxrestarts": 0,
                "estimation/restarts/restartpolicy": "n",
            }
        )

    def add_routes(self, columns: Columns, priced: bool = False) -> int:
        """Adds those that are new, and returns their number."""
        _, distinct = np.unique(columns.key, return_index=True)
        new = columns.take(np.sort(distinct[~np.isin(columns.key[distinct], self.columns.key)]))
        self.routes += self._add_variables(new.entries, "I", priced)
        self.columns = self.columns.join(new)
        return new.size

    def transform(self) -> None:
        """Switches to SCIP's working copy of the model, which alone has duals and local bounds."""
        scip = self.scip
        self.constraints = {row: scip.getTransformedCons(cons) for row, cons in self.constraints.items()}
        self.totals = {row: scip.getTransformedVar(total) for row, total in self.totals.items()}
        self.slacks = [scip.getTransformedVar(slack) for slack in self.slacks]
        self.routes = [scip.getTransformedVar(route) for route in self.routes]

    def routes_in(self, solution: Any) -> Columns:
        return self.columns.take(
            np.flatnonzero([self.scip.getSolVal(solution, route) > 0.5 for route in self.routes])
        )

    def _add_variables(self, vectors: Sparse, kind: str, priced: bool) -> list[Any]:
        scip, constraints, variables = self.scip, self.constraints, []
        start, rows, values = vectors.start.tolist(), vectors.row.tolist(), vectors.value.tolist()
        for k in range(vectors.size):
            # No upper bound: it would take a dual that pricing cannot see.
            variables.append(scip.addVar(vtype=kind, pricedVar=priced))
            for entry in range(start[k], start[k + 1]):
                if values[entry] and rows[entry] in constraints:
                    scip.addCoefLinear(constraints[rows[entry]], variables[-1], values[entry])
        return variables


def _totals_to_branch_on(rows: Rows, at_stake: Flags) -> Flags:
    """The counts that are at stake, and their shares. Branching on any other would only grow the tree."""
    whole = np.zeros(rows.cover, np.bool_)
    whole[: Goal.EMPTY] = at_stake[: Goal.EMPTY]
    if rows.part_tasks - rows.part_units > 1:
        whole[rows.part_units : rows.part_tasks] = at_stake[Goal.UNITS]
        whole[rows.part_tasks : rows.fleet_units] = at_stake[Goal.TASKS]
    whole[rows.depot_tasks : rows.depot_places] = at_stake[Goal.TASKS]
    return whole
