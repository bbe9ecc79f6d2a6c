"""Chooses routes of a plan that are worth planning again together."""

import numpy as np

from emuplan_solver.network.columns import Columns, reduced_costs
from emuplan_solver.network.graph import Network
from emuplan_solver.state.circulation import Circulation
from emuplan_solver.support.arrays import NONE, Flags, Floats, Ints, Random, ints, matches

_MOST_FOCUS = 30  # runs; more mend more at once, and leave less room around each
_SPREAD = 1.0  # how far chance may reorder routes of about equal kinship; more varies the neighbourhoods


def cheapest_routes(routes: Columns, duals: Floats, share: float, random: Random) -> Columns:
    """The share of the routes with the least reduced cost. A better plan can afford little of that cost,
    so these are the ones that it may have too."""
    cost = np.maximum(reduced_costs(routes.entries, duals), 0)
    score = cost + (cost.sum() / max(routes.size, 1) + 1e-9) * random.gumbel(size=routes.size)
    return routes.take(np.sort(np.argsort(score)[: int(share * routes.size)]))


def regrets(routes: Columns, duals: Floats) -> Floats:
    """Each route's share of what the plan costs above the relaxation, evened out a little."""
    cost = np.maximum(reduced_costs(routes.entries, duals), 0)
    cost += cost.sum() / max(routes.size, 1) + 1e-9
    return np.asarray(cost / cost.sum())


def focus_on(
    network: Network, plan: Circulation, routes: Columns, regret: Floats, coverable: Flags, random: Random
) -> Ints:
    """Uncovered runs that need not be; or else runs that would have to trade successors to restore a
    connection of the previous plan; or else one of a route with much regret."""
    (successor, previous), runs = np.full((2, network.run_count), NONE), network.railway.runs
    earlier, later = matches(runs.previous, runs.trip)
    previous[earlier] = later
    successor[plan.routes.run] = plan.links["successor"]
    if len(missed := np.flatnonzero(coverable & (successor == NONE))):
        return random.permutation(missed)[:_MOST_FOCUS]
    if not len(changed := np.flatnonzero((previous != NONE) & (previous != successor))):
        arcs = routes.arcs.take(random.choice(routes.size, 1, p=regret)).item if routes.size else ints([])
        return network.tail_run[arcs[1:2]]
    predecessor = np.full(network.run_count + 1, NONE)
    predecessor[successor] = np.arange(network.run_count)
    focus: list[int] = []
    for run in random.permutation(changed).tolist():
        while run != NONE and run not in focus and len(focus) < _MOST_FOCUS:
            focus += [run] if previous[run] == NONE else [run, previous[run]]
            run = NONE if previous[run] == NONE else predecessor[previous[run]]
    return ints(focus)


def routes_to_keep(
    network: Network, routes: Columns, regret: Floats, focus: Ints, freed_runs: int, random: Random
) -> Columns:
    """All routes but those that call where the runs in `focus` do, or where those routes call."""
    runs, stations = network.railway.runs, network.railway.station_count
    run = network.tail_run[routes.arcs.item]
    route, run = routes.arcs.owners()[run != NONE], run[run != NONE]
    calls = np.stack([runs.origin, runs.destination]) + runs.fleet * stations
    traffic = np.bincount(calls.ravel())
    length = np.bincount(route, minlength=routes.size)

    freed = np.isin(np.arange(routes.size), route[np.isin(run, focus)])
    while length[freed].sum() < freed_runs and not freed.all():
        interest = np.bincount(calls[:, np.union1d(focus, run[freed[route]])].ravel(), minlength=len(traffic))
        # A station counts by the share of its trains that are free, so that hubs do not drown the rest.
        share = interest / np.maximum(traffic, 1)
        kinship = np.bincount(route, np.sqrt(share)[calls[:, run]].sum(axis=0), routes.size) / np.sqrt(length)
        score = np.where(
            freed, -np.inf, np.log((kinship + 1e-6) * regret) + _SPREAD * random.gumbel(size=routes.size)
        )
        missing = (freed_runs - length[freed].sum()) / length.mean()
        freed[np.argsort(-score)[: max(1, int(missing / 3))]] = True
    return routes.take(np.flatnonzero(~freed))
