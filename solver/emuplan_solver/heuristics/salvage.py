"""The best plan that some routes allow, where they do not all fit together."""

import numpy as np

from emuplan_solver.arrays import Floats
from emuplan_solver.circulation import Circulation, Links
from emuplan_solver.goals import Goal
from emuplan_solver.heuristics.tracing import trace_routes
from emuplan_solver.linking import link_routes
from emuplan_solver.master.model import MasterModel
from emuplan_solver.network.graph import Network
from emuplan_solver.pricing.columns import Columns

_NODES = 30
_GAP = 0.002


def plan_from_routes(network: Network, routes: Columns, weights: Floats) -> Circulation | None:
    """The routes share no run. Those that break a depot's balance or a limit are left out."""
    return link_routes(network, routes) or _choose_among(network, routes, weights)


def plan_from_links(network: Network, links: Links, weights: Floats) -> Circulation | None:
    if plan := Circulation.of(network.railway, links):
        return plan
    return _choose_among(
        network, trace_routes(network, links).join(trace_routes(network, links, keep_joins=False)), weights
    )


def _choose_among(network: Network, routes: Columns, weights: Floats) -> Circulation | None:
    master = MasterModel(network, weights, np.full(len(Goal), np.inf), seed=0, priced=False)
    master.add_routes(routes)
    master.scip.setParams({"limits/nodes": _NODES, "limits/gap": _GAP})
    master.scip.optimizeNogil()
    return (
        link_routes(network, master.routes_in(master.scip.getBestSol())) if master.scip.getNSols() else None
    )
