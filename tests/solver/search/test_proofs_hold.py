"""Nothing that the methods for large problems prove rules out a known plan.

A written plan caps each bound at its own value, which would hide a false one. So these tests read the
search's own cuts and bounds, and hold them against plans that are best in other orders of the goals too.
"""

import random
from bisect import bisect_left
from itertools import chain, islice

import numpy as np
import pytest

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_solver import check
from emuplan_solver.branching.branch_and_price import TreeParams
from emuplan_solver.master.generation import GenerationParams
from emuplan_solver.master.root import RootParams
from emuplan_solver.search.methods import Methods
from emuplan_solver.search.params import SearchParams
from emuplan_solver.search.schedule import to_proof
from emuplan_solver.search.ties import after_proof
from emuplan_solver.state.circulation import Circulation
from tests.oracle.lines import peak_line
from tests.oracle.optimum import connections, optimum
from tests.oracle.planted import planted_formation_problem
from tests.oracle.random_problems import disturbed, mixed_problem, with_station_times
from tests.oracle.seeds import seeds
from tests.solver.context import assert_allowed, context_of, routes_of, run

GOALS = [pb.GOAL_UNITS, pb.GOAL_MAINTENANCE_TASKS, pb.GOAL_CHANGES, pb.GOAL_BUFFER, pb.GOAL_EMPTY_KM]
LATE_TREE = TreeParams(small=0, medium=0, large=1, latest_effort=1)
NO_TREE = TreeParams(small=0, medium=0, large=1, latest_effort=10**6)


def some_order(chance):
    return SolveOptions(goal_order=chance.sample(GOALS, chance.choice([0, 0, 1, 2, 5])))


def searched(message, options, previous, chance, turns, tree):
    """The context after so many turns before the proof and after it, and the goals of each plan found."""
    found = set()
    context = context_of(message, options, previous, lambda now: found.add(tuple(now.plan.goals)))
    params = SearchParams(
        long_routes=chance.choice([0, 100]),
        first_moves=100,
        later_moves=100,
        polishing_moves=100,
        tie_gap=0,
        root=RootParams(generation=GenerationParams(most_homes=chance.choice([1, 40]))),
        tree=tree,
    )
    methods = Methods(context, params)
    try:
        for method, effort in chain(
            islice(to_proof(methods), turns[0]), islice(after_proof(methods, True), turns[1])
        ):
            run(method, effort=effort)
    finally:
        methods.tree.close()
    return context, [np.array(goals) for goals in found]


def goals_of(context, message, plan):
    assert check(message, plan) == []
    return Circulation.of(context.network.railway, routes_of(message, plan)).goals


@pytest.mark.parametrize("seed", seeds(14))
def test_against_the_oracle(seed):
    chance, message, previous = random.Random(seed), mixed_problem(800_000 + seed), None
    with_station_times(message, seed, buffers=chance.random() < 0.7, platforms=chance.random() < 0.5)
    if chance.random() < 0.4:
        previous, message = optimum(message, some_order(chance)).plan, disturbed(message, seed)
    options, other = some_order(chance), SolveOptions(goal_order=chance.sample(GOALS, 5))
    context, found = searched(message, options, previous, chance, (9, 6), LATE_TREE)
    plans = [optimum(message, order, previous_plan=previous).plan for order in (options, other)]
    known = [goals_of(context, message, plan) for plan in plans]
    assert_allowed(context, known + found)
    rank = context.incumbent.order.rank
    assert rank(context.incumbent.plan.goals) >= rank(known[0])


def planted_with_rules(seed, chance):
    """With bans, buffers and a platform limit, all of which the planted plan keeps."""
    if seed % 4 == 3:
        return peak_line(seed, units=8)
    days = chance.choice([1, 1, 2])
    message, planted = planted_formation_problem(seed, chance.randint(50, 70), period_days=days, plain=True)
    used = {(earlier, later) for (earlier, _), (later, _) in connections(planted, days)}
    trains = message.timetable.trains
    for earlier in chance.sample(list(trains), chance.choice([0, 20])):
        later = chance.choice([train for train in trains if train.origin == earlier.destination] or trains)
        if (earlier.id, later.id) not in used:
            message.forbidden_connections.add(from_train=earlier.id, to_train=later.id)
    message.rules.buffer_minutes = chance.choice([0, 12, 40])

    def keeps(limit):
        message.rules.max_platform_minutes = limit
        return not check(message, planted, most=1)

    if chance.random() < 0.5:
        assert keeps(bisect_left(range(1440), True, key=keeps))
    return message, planted


@pytest.mark.parametrize("seed", seeds(2))
def test_against_a_planted_plan_and_those_of_another_search(seed):
    chance = random.Random(seed)
    message, planted = planted_with_rules(seed, chance)
    previous = planted if chance.random() < 0.3 else None
    searches = [searched(message, some_order(chance), previous, chance, (7, 3), NO_TREE) for _ in range(2)]
    for context, _ in searches:
        assert context.network.run_count > 40 and context.incumbent.proofs.cuts
        assert not context.network.railway.has_choices
        assert_allowed(context, [goals_of(context, message, planted), *searches[0][1], *searches[1][1]])
