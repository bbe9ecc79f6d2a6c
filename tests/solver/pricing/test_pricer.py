"""Every bound rests on pricing's least cost, so it is set beside a plain recursion without dominance."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from benchmarks.problems.network import generate_network
from emuplan.v1 import problem_pb2
from emuplan_solver.network.columns import reduced_costs
from emuplan_solver.pricing.extraction import Extraction
from emuplan_solver.pricing.labels import EXACT
from emuplan_solver.pricing.pricer import Pricer, Restrictions
from emuplan_solver.railway.measures import DAY
from emuplan_solver.support.arrays import NONE
from tests.oracle.seeds import seeds
from tests.oracle.sketches import depot, problem
from tests.solver.context import context_of

THOROUGH = Extraction(most_routes=1000, steps=20_000, allow_repeats=True, greedy=False)


def least_route_costs(network, arc_cost, banned=()):
    """By the run that the route begins with, and at most 0."""
    graph, rules = network.graph._make(column.tolist() for column in network.graph), network.railway.rules
    (max_duration,), (max_distance,) = (
        network.railway.fleets.max_duration,
        network.railway.fleets.max_distance,
    )

    arcs = list(zip(graph.head, graph.distance, graph.days, graph.time, graph.depot, arc_cost, strict=True))
    leaving, has_ban = [arcs[a:b] for a, b in pairwise(graph.first_arc)], {run for run, _ in banned}

    @cache
    def finish(node, time_left, distance_left, home, last):
        best = np.inf
        if (run := graph.node_run[node]) != NONE:
            if (last, run) in banned:
                return best
            last = run if run in has_ban else NONE
        if time_left < 0:
            return best
        for head, distance, days, time, site, cost in leaving[node]:
            if distance > distance_left:
                continue
            if head != NONE:
                cost += finish(head, time_left - days * DAY, distance_left - distance, home, last)
            elif time > time_left or home not in (NONE, site):
                continue
            if cost < best:
                best = cost
        return best

    least = np.zeros(network.run_count)
    for source in graph.first_node[:-1]:
        for arc in range(graph.first_arc[source], graph.first_arc[source + 1]):
            head, home = graph.head[arc], graph.depot[arc] if rules.home_depot else NONE
            rest = finish(
                head, graph.time[arc] + max_duration, max_distance - graph.distance[arc], home, NONE
            )
            least[graph.node_run[head]] = min(least[graph.node_run[head]], arc_cost[arc] + rest)
    return least


def priced_network(seed):
    """Duals that reward distance, so that many labels are worth keeping and both limits bind."""
    message, chance = generate_network(36, seed=seed), np.random.default_rng(seed)
    message.rules.max_distance_km, message.rules.max_hours = 2500, 40
    message.rules.maintenance_mode = problem_pb2.MaintenanceMode.values()[1 + seed % 2]
    for moving in *message.timetable.trains, *message.empty_runs:
        moving.distance_km = round(moving.distance_km / 20) * 20
    context = context_of(message)
    rows, runs = context.network.rows, context.network.railway.runs
    duals = chance.uniform(0, 0.02, rows.count) * (np.arange(rows.count) >= rows.depot_tasks)
    duals[rows.cover : rows.balance] -= runs.distance / 1e9 * chance.uniform(0.8, 1.2, len(runs.distance))
    return context, duals


@pytest.mark.parametrize("seed", seeds(6))
def test_exact_pricing_finds_the_cheapest_route_also_under_bans(seed):
    context, duals = priced_network(seed)
    network, pricer, banned = context.network, Pricer(context.network, context.control), ()
    for _ in range(2):
        pricer.restrict(Restrictions(banned=banned))
        priced = pricer.price(duals, 0.0, EXACT, THOROUGH)
        costs = reduced_costs(priced.columns.entries, duals)
        least_from = least_route_costs(network, reduced_costs(network.entries, duals).tolist(), banned)
        expected = least_from.min()
        assert priced.least_from == pytest.approx(least_from, abs=1e-6)
        assert priced.least_cost == pytest.approx(expected, abs=1e-6)
        assert costs.min() == pytest.approx(expected, abs=1e-6)
        assert pricer.allows(priced.columns).all()
        runs = network.tail_run[priced.columns.arcs.take(costs.argmin(keepdims=True)).item[1:]].tolist()
        banned += tuple(zip(runs, runs[1:], strict=False))


def test_thinned_labels_prove_nothing():
    context, duals = priced_network(0)
    priced = Pricer(context.network, context.control).price(duals, 0.0, 16, THOROUGH)
    assert priced.columns.size and priced.least_cost == -np.inf


@pytest.mark.parametrize("bands", [16, EXACT])
def test_a_round_that_is_left_no_arcs_proves_nothing(bands):
    context, duals = priced_network(0)
    no_arcs = np.zeros(len(context.network.tail_run), np.bool_)
    priced = Pricer(context.network, context.control).price(duals, 0.0, bands, THOROUGH, among=no_arcs)
    assert priced.least_cost == -np.inf


def test_routes_without_repeats_hold_each_run_once():
    context, duals = priced_network(0)
    rows, pricer = context.network.rows, Pricer(context.network, context.control)
    duals[rows.cover : rows.cover + 4] -= 5

    def most_visits(effort):
        entries = pricer.price(duals, 0.0, EXACT, effort).columns.entries
        return entries.value[(entries.row >= rows.cover) & (entries.row < rows.balance)].max()

    assert (most_visits(THOROUGH), most_visits(THOROUGH._replace(allow_repeats=False))) == (2, 1)


def test_many_home_depots_all_get_their_turn_and_an_exact_round_skips_none():
    depots = [depot(f"D{k}", f"A {k} {k}") for k in range(30)]
    context = context_of(problem(["1 A B 08:00 09:00 100", "2 B A 10:00 11:00 100"], depots))
    network, pricer = context.network, Pricer(context.network, context.control)
    duals = np.zeros(network.rows.count)
    duals[network.rows.cover : network.rows.balance] = -1

    def homes(bands):
        arcs = pricer.price(duals, 0.0, bands, THOROUGH, most_homes=12).columns.arcs
        return set(network.graph.depot[arcs.item[arcs.start[:-1]]].tolist())

    rounds = [homes(16) for _ in range(3)]
    assert len(rounds[0]) < 30 and set.union(*rounds) == homes(EXACT) == set(range(30))
