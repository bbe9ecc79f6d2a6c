"""A bound holds only for plans that are no worse in the goals before it."""

import numpy as np

from emuplan_solver.railway.goals import Goal, only
from emuplan_solver.state.proofs import CappedBound, Cut
from tests.oracle.sketches import depot, problem
from tests.solver.context import context_of

WEIGHTS = 30 * only(Goal.UNCOVERED) + 5 * only(Goal.FLEET) + only(Goal.TASKS)


def no_proofs():
    trains = [f"{k} A A 0{k}:00 0{k}:30 10" for k in range(10)]
    return context_of(problem(trains, [depot("D", "A 5 1")])).incumbent.proofs


def caps(uncovered, units):
    return (uncovered * only(Goal.UNCOVERED) + units * only(Goal.FLEET) + 9 * only(Goal.TASKS)).astype(
        np.int64
    )


def test_a_cut_gives_less_to_a_plan_with_more_units():
    known = no_proofs().adding([Cut(WEIGHTS, 23.2)])
    assert [known.bound(Goal.TASKS, caps(0, units)) for units in (3, 4, 5)] == [9, 4, 0]


def test_a_cut_that_weighs_empty_km_bounds_no_count():
    known = no_proofs().adding([Cut(WEIGHTS + only(Goal.DISTANCE) / 1000, 23.2)])
    assert not known.bounds(caps(0, 4))[known.order.ranked].any()


def test_a_capped_bound_is_not_used_outside_its_caps():
    known = no_proofs().adding(CappedBound(Goal.TASKS, caps(2, 4), 7))
    assert [known.bound(Goal.TASKS, caps(*each)) for each in [(2, 4), (1, 3), (1, 5), (3, 4)]] == [7, 7, 0, 0]


def test_rounding_error_does_not_raise_a_bound():
    assert [no_proofs().round_up(Goal.TASKS, value) for value in (79.9999999, 80.0000001, 80.001)] == [
        80,
        80,
        81,
    ]
