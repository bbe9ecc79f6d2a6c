import numpy as np
import pytest

from emuplan_solver.network.linking import link_routes
from emuplan_solver.network.tracing import trace_routes
from emuplan_solver.railway.goals import Goal
from tests.oracle.random_problems import mixed_problem
from tests.oracle.seeds import seeds
from tests.solver.context import best_plan, context_of


@pytest.mark.parametrize("seed", seeds(25))
def test_the_network_holds_every_route_of_the_best_plan(seed):
    message = mixed_problem(900_000 + seed)
    network, best = context_of(message).network, best_plan(message)
    routes = trace_routes(network, best.routes)
    assert routes.size == best.goals[Goal.TASKS]
    totals = routes.entries.total(np.ones(routes.size), network.rows.count)
    assert totals[Goal.DISTANCE] == pytest.approx(best.goals[Goal.DISTANCE] / 1e6)
    assert (link_routes(network, routes).goals == best.goals).all()
