"""The master problem on SCIP, open to the columns that pricing will add."""

from typing import Any

import numpy as np
from pyscipopt import SCIP_PARAMSETTING

from emuplan_solver.network.columns import NO_COLUMNS, Columns
from emuplan_solver.network.graph import Network
from emuplan_solver.network.program import Program
from emuplan_solver.railway.goals import ROW_UNIT, Goal, only
from emuplan_solver.support.arrays import Floats, ints

# Whatever SCIP infers from the columns in hand need not hold for those still to come.
_NO_REDUCTIONS: dict[str, Any] = {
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


class PricedMaster(Program):
    def __init__(self, network: Network, goal: Goal, caps: Floats, seed: int) -> None:
        rows, at_stake = network.rows, (np.isfinite(caps) | (only(goal) > 0)) & (ROW_UNIT == 1)
        # The counts that are at stake, and then their shares. Any other would only grow the tree.
        self.whole_totals = [range(row, row + 1) for row in np.flatnonzero(at_stake)]
        if at_stake[Goal.FLEET] and network.run_district.any():
            self.whole_totals.append(range(rows.district_units, rows.district_tasks))
        if at_stake[Goal.TASKS]:
            self.whole_totals.append(range(rows.district_tasks, rows.fleet_units))
            self.whole_totals.append(range(rows.depot_tasks, rows.depot_places))
        whole = ints([row for kind in self.whole_totals for row in kind])
        super().__init__(network, only(goal), caps, whole, priced=True)
        for leave_out in self.scip.setPresolve, self.scip.setSeparating, self.scip.setHeuristics:
            leave_out(SCIP_PARAMSETTING.OFF)
        self.scip.setParams({**_NO_REDUCTIONS, "randomization/randomseedshift": seed})
        self.slacks = self.add_variables(network.slacks, whole=network.railway.has_choices)
        self.columns, self.routes = NO_COLUMNS, list[Any]()

    def add_routes(self, columns: Columns, priced: bool = False) -> int:
        """Adds those that are new, and returns their number."""
        _, distinct = np.unique(columns.key, return_index=True)
        new = columns.take(np.sort(distinct[~np.isin(columns.key[distinct], self.columns.key)]))
        self.routes += self.add_variables(new.entries, whole=True, priced=priced)
        self.columns = self.columns.join(new)
        return new.size

    def transform(self) -> None:
        """Switches to SCIP's working copy of the model, which alone has duals and local bounds."""
        scip = self.scip
        self.constraints = {row: scip.getTransformedCons(cons) for row, cons in self.constraints.items()}
        self.totals = {row: scip.getTransformedVar(total) for row, total in self.totals.items()}
        self.slacks = [scip.getTransformedVar(slack) for slack in self.slacks]
        self.routes = [scip.getTransformedVar(route) for route in self.routes]
