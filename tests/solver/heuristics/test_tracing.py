import numpy as np
import pytest

from emuplan_solver.circulation import Circulation
from emuplan_solver.earlier_plan import read_earlier_plan
from emuplan_solver.goals import Goal
from emuplan_solver.heuristics.salvage import plan_from_links
from emuplan_solver.heuristics.tracing import trace_routes
from emuplan_solver.linking import link_routes
from emuplan_solver.master.aims import goal_weights
from tests.oracle.optimum import optimum
from tests.oracle.random_problems import mixed_problem
from tests.oracle.seeds import seeds
from tests.oracle.sketches import depot, problem
from tests.solver.parts import parts_of


@pytest.mark.parametrize("seed", seeds(25))
def test_the_network_holds_every_route_of_the_best_plan(seed):
    message = mixed_problem(900_000 + seed)
    parts = parts_of(message)
    best = Circulation.of(parts.railway, read_earlier_plan(parts.problem, optimum(message).plan).links)
    routes = trace_routes(parts.network, best.links)
    assert routes.size == best.goals[Goal.TASKS]
    assert routes.entries.total(np.ones(routes.size), parts.network.rows.count)[Goal.EMPTY] == pytest.approx(
        best.goals[Goal.EMPTY] / 1e6
    )
    assert (link_routes(parts.network, routes).goals == best.goals).all()


def test_salvage_keeps_the_routes_that_a_smaller_depot_still_has_room_for():
    trains = ["a A B 06:00 09:00 900", "b B A 10:00 13:00 900", "c A A 07:00 12:00 1500"]
    roomy = problem(trains, [depot("D", "A 5 1")], rules={"max_distance_km": 2000})
    parts = parts_of(
        problem(trains, [depot("D", "A 5 1", maintenance_capacity=1)], rules={"max_distance_km": 2000})
    )
    links = read_earlier_plan(parts.problem, optimum(roomy).plan).links
    assert Circulation.of(parts.railway, links) is None
    plan = plan_from_links(parts.network, links, goal_weights(parts.standing.order, 1))
    assert plan.links["successor"].tolist() == [1, 0, -1]
