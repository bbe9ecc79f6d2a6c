import numpy as np
import pytest

from emuplan_solver.search.methods import Methods
from emuplan_solver.search.params import SearchParams
from tests.oracle.random_problems import mixed_problem
from tests.oracle.seeds import seeds
from tests.oracle.sketches import depot, problem
from tests.solver.context import best_plan, context_of


def assert_the_tree_alone_proves_the_best_plan(message):
    context = context_of(message)
    tree, incumbent = Methods(context, SearchParams()).tree, context.incumbent
    for goal in incumbent.order.goals:
        tree.search(goal, 10_000, np.random.default_rng(0))
    tree.close()
    assert incumbent.plan.goals == pytest.approx(best_plan(message).goals, abs=1000)
    assert (
        incumbent.order.rank(incumbent.plan.goals)[:3] == incumbent.order.rank(best_plan(message).goals)[:3]
    )
    assert (incumbent.now.bounds == incumbent.plan.goals).all()
    return tree


@pytest.mark.parametrize("seed", seeds(30))
def test_the_tree_alone_finds_and_proves_the_best_plan(seed):
    assert_the_tree_alone_proves_the_best_plan(mixed_problem(800_000 + seed))


def test_a_ban_over_a_maintenance_gets_its_arcs_once_it_binds():
    trains = ["out A B 06:00 11:00 1000", "back B A 12:00 17:00 1000"]
    tree = assert_the_tree_alone_proves_the_best_plan(
        problem(trains, [depot("D", "A 5 1")], forbidden=["back out"])
    )
    assert tree.context.network is not tree.bounding.context.network
