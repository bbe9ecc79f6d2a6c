"""A bound holds only for plans that are no worse in the goals before it."""

import numpy as np

from emuplan_solver.goals import Goal
from emuplan_solver.standing import Cut
from tests.oracle.sketches import depot, problem
from tests.solver.parts import parts_of


def standing():
    trains = [f"{k} A A 0{k}:00 0{k}:30 10" for k in range(10)]
    return parts_of(problem(trains, [depot("D", "A 5 1")])).standing


def test_a_cut_gives_less_to_a_plan_with_more_units():
    known = standing()
    known.add_cuts([Cut(np.array([30.0, 5, 1, 0, 0]), 23.2)])
    tasks = [known.bounds_for(np.array([0, units, 9, 0, 0]))[Goal.TASKS] for units in (3, 4, 5)]
    assert tasks == [9, 4, 0]


def test_a_cut_that_weighs_empty_km_bounds_no_count():
    known = standing()
    known.add_cuts([Cut(np.array([30.0, 5, 1, 0, 0.001]), 23.2)])
    assert not known.bounds_for(np.array([0, 4, 9, 0, 0]))[: Goal.EMPTY].any()


def test_a_proof_is_not_used_outside_its_caps():
    known = standing()
    known.prove(Goal.TASKS, np.array([2, 4, 9, 0, 0]), 7)
    tasks = [
        known.bounds_for(np.array([*caps, 9, 0, 0]))[Goal.TASKS] for caps in [(2, 4), (1, 3), (1, 5), (3, 4)]
    ]
    assert tasks == [7, 7, 0, 0]


def test_rounding_error_does_not_raise_a_bound():
    assert [standing().round_up(Goal.TASKS, value) for value in (79.9999999, 80.0000001, 80.001)] == [
        80,
        80,
        81,
    ]
