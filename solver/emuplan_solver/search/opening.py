"""Where a search begins: the network that its flows run on, and the steps that annealing sets out from."""

from dataclasses import replace

from emuplan_solver.flows.assignment import assign_successors
from emuplan_solver.flows.relaxed import with_calls, with_least_formations, without_identities
from emuplan_solver.flows.unit_flow import NO_STEPS, Steps
from emuplan_solver.network.build import build_network
from emuplan_solver.network.context import Context
from emuplan_solver.network.nearby import with_near_legs


def flow_context(context: Context) -> Context:
    railway = context.network.railway
    return (
        replace(context, network=build_network(without_identities(railway)))
        if railway.rules.dated
        else context
    )


def formation_context(context: Context, near_depots: int) -> Context:
    """A dated problem's formations must suit its bookings and hand-overs, and seldom need a long leg."""
    railway = context.network.railway
    if not (railway.rules.dated and railway.has_choices):
        return context
    near = with_near_legs(with_calls(railway), near_depots)
    return replace(context, network=build_network(near))


def first_steps(flows: Context, long_routes: float) -> tuple[Steps, float, bool]:
    """With about what a run costs, and whether a unit's day has more runs than `long_routes`."""
    network, run = flows.network, None
    if network.railway.has_choices:
        if not network.railway.rules.dated:
            return NO_STEPS, 0.0, False
        plain, run = with_least_formations(network.railway)
        network = build_network(plain)
    assignment = assign_successors(network, flows.weights, flows.control)
    steps = assignment.steps if run is None else assignment.steps._replace(run=run[assignment.steps.run])
    run_cost = assignment.run_cost(flows.weights) or float(flows.weights.max()) / 100
    return steps, run_cost, len(steps.run) > long_routes * assignment.nights
