from benchmarks.problems.network import generate_network
from emuplan_solver.railway.goals import Goal
from emuplan_solver.search.methods import Methods
from emuplan_solver.search.params import SearchParams
from tests.solver.context import context_of, run


def test_a_dive_shows_what_it_has_fixed_and_is_no_node():
    context = context_of(generate_network(130, seed=1))
    methods = Methods(context, SearchParams())
    run(methods.root, methods.root, methods.dives)
    dives = list(
        {moment.dive.depth: moment.dive for moment in context.control.activity.log if moment.dive}.values()
    )
    fixed = [dive.fixed_runs for dive in dives]
    assert [dive.depth for dive in dives] == list(range(len(dives))) and len(dives) > 3
    assert fixed == sorted(set(fixed)) and 0 < dives[-1].fixed_routes < fixed[-1] < dives[-1].runs == 130
    assert (
        context.control.activity.now.nodes_explored == 0 and not context.incumbent.plan.goals[Goal.UNCOVERED]
    )
