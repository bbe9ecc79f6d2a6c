"""Where a search begins: the network that its flows run on, and the steps that annealing sets out from."""

from dataclasses import replace

from emuplan_solver.flows.assignment import assign_successors
from emuplan_solver.flows.relaxed import with_calls, with_least_formations, without_identities
from emuplan_solver.flows.unit_flow import NO_STEPS, Steps
from emuplan_solver.network.build import build_network
from emuplan_solver.network.context import Context
from emuplan_solver.network.nearby import with_near_legs


def flow_context(context: Context) -> Context:
    railway = context.railway
    return replace(context, railway=without_identities(railway)) if railway.rules.dated else context


def formation_context(context: Context, near_depots: int) -> Context:
    """A dated problem's formations must suit its bookings and hand-overs, and seldom need a long leg."""
    railway = context.railway
    if not railway.rules.dated:
        return context
    return replace(context, railway=with_near_legs(with_calls(railway), near_depots))


def first_steps(flows: Context, long_routes: float) -> tuple[Steps, float, bool]:
    """With about what a run costs, and whether a unit's day has more runs than `long_routes`."""
    railway, run = flows.railway, None
    if railway.has_choices:
        if not railway.rules.dated:
            return NO_STEPS, 0.0, False
        railway, run = with_least_formations(railway)
    network = flows.network if run is None else build_network(railway)
    assignment = assign_successors(network, flows.weights, flows.control)
    steps = assignment.steps if run is None else assignment.steps._replace(run=run[assignment.steps.run])
    run_cost = assignment.run_cost(flows.weights) or float(flows.weights.max()) / 100
    return steps, run_cost, len(steps.run) > long_routes * assignment.nights
