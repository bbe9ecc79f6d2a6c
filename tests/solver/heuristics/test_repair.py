from emuplan_solver.heuristics.repair import plan_from_routes
from emuplan_solver.state.circulation import Circulation
from tests.oracle.optimum import optimum
from tests.oracle.sketches import depot, problem
from tests.solver.context import context_of, routes_of


def test_it_keeps_the_routes_that_a_smaller_depot_still_has_room_for():
    trains = ["a A B 06:00 09:00 900", "b B A 10:00 13:00 900", "c A A 07:00 12:00 1500"]
    roomy, tight = (
        problem(trains, [depot("D", "A 5 1", **room)], rules={"max_distance_km": 2000})
        for room in ({}, {"maintenance_capacity": 1})
    )
    context, routes = context_of(tight), routes_of(tight, optimum(roomy).plan)
    assert Circulation.of(context.network.railway, routes) is None
    assert plan_from_routes(context, routes).routes.run.tolist() == [0, 1]
