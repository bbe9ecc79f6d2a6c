"""A small problem goes straight to the tree. Here the methods for large ones meet the oracle too."""

from collections import Counter
from dataclasses import replace

import pytest

from benchmarks.problems.network import generate_network
from emuplan_solver.branching.branch_and_price import TreeParams
from emuplan_solver.flows.bounds import CountBound
from emuplan_solver.railway.goals import ROW_UNIT, Goal
from emuplan_solver.search.methods import Methods
from emuplan_solver.search.params import SearchParams
from tests.oracle.random_problems import mixed_problem
from tests.oracle.seeds import seeds
from tests.solver.context import best_plan, context_of, run


def assert_bounds_and_dives_allow(best, context, params):
    incumbent, methods = context.incumbent, Methods(context, params)
    run(methods.root, methods.root, methods.bounding, methods.dives)
    run(methods.bounding, methods.dives, *methods.improving(1), effort=1)

    cuts = incumbent.proofs.cuts
    assert cuts or (incumbent.now.bounds == best.goals)[incumbent.order.ranked].all()
    assert all(cut.weights @ (best.goals / ROW_UNIT) >= cut.least - 1e-6 for cut in cuts)
    assert (incumbent.proofs.bounds(best.goals) <= best.goals).all()
    assert incumbent.order.rank(incumbent.plan.goals) >= incumbent.order.rank(best.goals)


@pytest.mark.parametrize("seed", seeds(30))
def test_no_cut_rules_out_the_best_plan_and_no_dive_beats_it(seed):
    message = mixed_problem(700_000 + seed)
    context, best = context_of(message), best_plan(message)
    params = SearchParams(long_routes=seed % 2 * 100, tree=TreeParams(medium=0))
    assert_bounds_and_dives_allow(best, context, params)
    if message.forbidden_connections and not context.incumbent.now.found:
        # The usual network has no arcs for bans over a maintenance, so its routes may allow no joining.
        context = replace(context_of(message), bans_over_maintenance=True)
        assert_bounds_and_dives_allow(best, context, params)
    assert context.incumbent.now.found


def test_the_root_converges_on_an_unbalanced_day():
    message = generate_network(150, seed=1)
    del message.empty_runs[:]
    busiest = Counter(train.origin for train in message.timetable.trains).most_common(1)[0][0]
    for train in [train for train in message.timetable.trains if train.origin == busiest][:6]:
        message.timetable.trains.remove(train)
    context = context_of(message)
    root = Methods(context, SearchParams()).root
    run(CountBound(context), root, root)
    assert root.promised_goals()[Goal.UNCOVERED] == context.incumbent.now.bounds[Goal.UNCOVERED] > 0
    assert context.control.activity.now.rounds < 80
