"""A small problem goes straight to the tree. Here the methods for large ones meet the oracle too."""

from collections import Counter

import numpy as np
import pytest

from benchmarks.problems.network import generate_network
from emuplan_solver.assignment import least_uncovered_and_units
from emuplan_solver.circulation import Circulation
from emuplan_solver.earlier_plan import read_earlier_plan
from emuplan_solver.goals import Goal
from emuplan_solver.heuristics.local_search import LocalSearch
from emuplan_solver.master.duality import distance_cut
from emuplan_solver.master.stage_two import StageTwo
from emuplan_solver.standing import ROW_UNIT
from tests.oracle.optimum import optimum
from tests.oracle.random_problems import mixed_problem
from tests.oracle.seeds import seeds
from tests.solver.parts import parts_of


@pytest.mark.parametrize("seed", seeds(30))
def test_no_cut_rules_out_the_best_plan_and_no_dive_beats_it(seed):
    message, chance = mixed_problem(700_000 + seed), np.random.default_rng(seed)
    parts = parts_of(message)
    best = Circulation.of(parts.railway, read_earlier_plan(parts.problem, optimum(message).plan).links)
    standing, cuts = parts.standing, [distance_cut(parts.railway)]
    add_cuts = standing.add_cuts
    standing.add_cuts = lambda new: (cuts.extend(new), add_cuts(new))

    master = StageTwo(LocalSearch(parts.network, standing, parts.control), standing, parts.control, seed)
    master.start(standing.now.best, from_flow=True)
    master.solve_root()
    hoped = master.promised_goals()
    master.bound_ahead(hoped)
    master.settle_ties(hoped, 0)
    master.dive(hoped, 0.1, 0, None, chance)
    master.dive_again(standing.now.best, hoped, standing.goals, chance)
    master.replan(standing.now.best, chance)
    for goal in standing.order.goals:
        master.bound(goal, best.goals, tries=2)

    assert len(cuts) > 1 and all(cut.weights @ (best.goals / ROW_UNIT) >= cut.least - 1e-6 for cut in cuts)
    assert least_uncovered_and_units(parts.network, parts.control) <= tuple(best.goals[:2])
    assert (standing.bounds_for(best.goals) <= best.goals).all()
    assert standing.now.found and standing.order.rank(standing.goals) >= standing.order.rank(best.goals)


@pytest.mark.parametrize("seed", seeds(30))
def test_the_tree_alone_finds_and_proves_the_best_plan(seed):
    message = mixed_problem(800_000 + seed)
    parts, expected = parts_of(message), optimum(message).goals
    standing = parts.standing
    master = StageTwo(LocalSearch(parts.network, standing, parts.control), standing, parts.control, seed)
    for goal in standing.order.goals:
        master.branch(goal, 10_000)
    master.drop_tree()
    stated = [Goal.UNCOVERED, Goal.UNITS, Goal.TASKS, Goal.EMPTY]
    assert (standing.goals / ROW_UNIT)[stated] == pytest.approx(list(expected.values()), abs=0.001)
    assert (standing.bounds == standing.goals).all()


def test_the_root_settles_on_an_unbalanced_day():
    message = generate_network(150, seed=1)
    del message.empty_runs[:]
    busiest = Counter(train.origin for train in message.timetable.trains).most_common(1)[0][0]
    for train in [train for train in message.timetable.trains if train.origin == busiest][:6]:
        message.timetable.trains.remove(train)
    parts = parts_of(message)
    standing, control = parts.standing, parts.control
    master = StageTwo(LocalSearch(parts.network, standing, control), standing, control, seed=0)
    master.start(standing.now.best, from_flow=False)
    master.solve_root()
    uncovered, _ = least_uncovered_and_units(parts.network, control)
    assert uncovered > 0 and master.promised_goals()[Goal.UNCOVERED] == uncovered
    assert control.iterations < 80
