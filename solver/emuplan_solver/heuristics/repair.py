"""The best plan that some routes allow, where they do not all fit together."""

from dataclasses import replace

import numpy as np

from emuplan_solver.heuristics.recovery import recovered
from emuplan_solver.network.columns import Columns
from emuplan_solver.network.context import Context
from emuplan_solver.network.linking import joined_routes, link_routes
from emuplan_solver.network.program import Program
from emuplan_solver.network.tracing import trace_routes
from emuplan_solver.railway.goals import Goal
from emuplan_solver.state.circulation import Circulation
from emuplan_solver.state.routes import Routes
from emuplan_solver.support.arrays import ints

_LIMITS = {"limits/nodes": 30, "limits/gap": 0.002}  # a repair is only a start, so SCIP gets little time


def plan_from_columns(context: Context, columns: Columns) -> Circulation | None:
    """The routes share no run. Those that break a depot's balance or a limit are left out."""
    if plan := link_routes(context.network, columns):
        return plan
    if context.railway.rules.dated:
        return plan_from_routes(context, joined_routes(context.network, columns))
    return _choose_among(context, columns)


def plan_from_routes(context: Context, routes: Routes) -> Circulation | None:
    railway = context.railway
    if railway.rules.dated:  # even if they keep the rules, they may miss a booking that they need not
        return recovered(context, routes)
    if plan := Circulation.of(railway, routes):
        return plan
    if railway.has_choices:
        # No formation can get more units than these routes give it, which leaves a far smaller program.
        present = np.zeros((len(railway.trips.plain), railway.trips.units.shape[1]), np.int64)
        np.add.at(present, (railway.runs.trip[routes.run], railway.runs.choice[routes.run]), 1)
        trip = railway.trips.of_formations
        within = (railway.trips.units > present[trip]).sum(axis=1) == 0
        within[railway.trips.first[:-1] + 1] = True  # each trip needs one, to have a run
        narrow, runs = railway.with_formations(within)
        plan = _keep_some(replace(context, railway=narrow), routes.renumbered(railway.renumbering(runs)))
        return plan and Circulation.of(railway, plan.routes.renumbered(runs))
    return _keep_some(context, routes)


def _keep_some(context: Context, routes: Routes) -> Circulation | None:
    joined, apart = (trace_routes(context.network, routes, keep_joins) for keep_joins in (True, False))
    return _choose_among(context, joined.join(apart.take(np.flatnonzero(~np.isin(apart.key, joined.key)))))


def _choose_among(context: Context, columns: Columns) -> Circulation | None:
    network = context.network
    program = Program(network, context.weights, np.full(len(Goal), np.inf), whole_totals=ints([]))
    program.add_variables(network.slacks, whole=network.railway.has_choices)
    chosen = program.add_variables(columns.entries, whole=True)
    program.scip.setParams(_LIMITS)
    program.solve(context.control)
    if not program.scip.getNSols():
        return None
    return link_routes(network, columns.take(np.repeat(np.arange(columns.size), program.best_values(chosen))))
