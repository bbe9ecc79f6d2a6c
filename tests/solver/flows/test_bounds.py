import pytest

from emuplan_solver.flows.bounds import CountBound, DistanceBound
from emuplan_solver.flows.counting import counting_cuts
from emuplan_solver.flows.ideal_routes import find_ideal_routes
from emuplan_solver.railway.goals import ROW_UNIT, Goal, only
from tests.oracle.random_problems import mixed_problem
from tests.oracle.seeds import seeds
from tests.oracle.sketches import depot, problem
from tests.solver.context import best_plan, context_of, run


def counted(message):
    context = context_of(message)
    railway = context.network.railway
    context.incumbent.prove(counting_cuts(railway, find_ideal_routes(railway).units()))
    return context


@pytest.mark.parametrize("seed", seeds(40))
def test_no_bound_without_routes_rules_out_the_best_plan(seed):
    message = mixed_problem(750_000 + seed)
    context, best = counted(message), best_plan(message)
    context.incumbent.offer(best)
    run(CountBound(context), DistanceBound(context))
    assert all(
        cut.weights @ (best.goals / ROW_UNIT) >= cut.least - 1e-6 for cut in context.incumbent.proofs.cuts
    )
    assert (context.incumbent.now.bounds <= best.goals).all()


@pytest.mark.parametrize(("hours", "tasks"), [(24, 7), (48, 4), (49, 3)])
def test_trains_that_run_at_once_need_routes_of_their_own(hours, tasks):
    trains = [f"{k} A A 08:0{k} 09:0{k} 1" for k in range(7)]
    proofs = counted(problem(trains, [depot("D", "A 5 1")], rules={"max_hours": hours})).incumbent.proofs
    assert proofs.bound(Goal.TASKS, 7 * only(Goal.FLEET)) == tasks
