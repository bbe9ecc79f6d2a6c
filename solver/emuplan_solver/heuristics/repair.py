"""The best plan that some routes allow, where they do not all fit together."""

import numpy as np

from emuplan_solver.network.columns import Columns
from emuplan_solver.network.context import Context
from emuplan_solver.network.linking import link_routes
from emuplan_solver.network.program import Program
from emuplan_solver.network.tracing import trace_routes
from emuplan_solver.railway.goals import Goal
from emuplan_solver.state.circulation import Circulation
from emuplan_solver.state.routes import Routes
from emuplan_solver.support.arrays import ints

_LIMITS = {"limits/nodes": 30, "limits/gap": 0.002}  # a repair is only a start, so SCIP gets little time


def plan_from_columns(context: Context, columns: Columns) -> Circulation | None:
    """The routes share no run. Those that break a depot's balance or a limit are left out."""
    return link_routes(context.network, columns) or _choose_among(context, columns)


def plan_from_routes(context: Context, routes: Routes) -> Circulation | None:
    if plan := Circulation.of(context.network.railway, routes):
        return plan
    joined, apart = (trace_routes(context.network, routes, keep_joins) for keep_joins in (True, False))
    return _choose_among(context, joined.join(apart.take(np.flatnonzero(~np.isin(apart.key, joined.key)))))


def _choose_among(context: Context, columns: Columns) -> Circulation | None:
    network = context.network
    program = Program(network, context.weights, np.full(len(Goal), np.inf), whole_totals=ints([]))
    program.add_variables(network.slacks, whole=False)
    chosen = program.add_variables(columns.entries, whole=True)
    program.scip.setParams(_LIMITS)
    program.solve(context.control)
    if not program.scip.getNSols():
        return None
    return link_routes(network, columns.take(np.flatnonzero(program.best_values(chosen))))
