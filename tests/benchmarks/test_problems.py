import pytest

from benchmarks.problems.changes import as_week, with_changed_trains
from benchmarks.problems.network import generate_network
from benchmarks.problems.regions import cut_variants
from emuplan_solver.validate import validate


@pytest.mark.parametrize("trains", [1, 47, 400, 4000])
def test_a_network_is_valid_and_of_the_size_asked_for(trains):
    problem = generate_network(trains, seed=1, fleets=2)
    assert len(problem.timetable.trains) == trains
    assert validate(problem) == []


def test_the_seed_decides_the_network():
    assert generate_network(100, seed=1) == generate_network(100, seed=1) != generate_network(100, seed=2)


def test_the_variants_are_valid(shared):
    faults = {name: validate(problem) for name, problem in cut_variants(shared / "timetables")}
    assert len(faults) > 10
    assert not any(faults.values())


def test_trains_rest_at_the_weekend_in_opposite_pairs():
    week = as_week(generate_network(400, seed=0), seed=0, dropped_share=0.15)
    resting = [train for train in week.timetable.trains if train.days]
    assert validate(week) == []
    assert 30 < len(resting) < 90
    assert sorted(train.origin for train in resting) == sorted(train.destination for train in resting)


def test_a_change_cancels_half_of_its_trains_and_retimes_the_rest():
    problem = generate_network(100, seed=0)
    changed = with_changed_trains(problem, seed=0, count=10)
    assert validate(changed) == []
    assert len(changed.timetable.trains) == 95
    assert sum(train not in problem.timetable.trains for train in changed.timetable.trains) == 5


def test_a_change_can_retime_all_of_its_trains():
    problem = generate_network(100, seed=0)
    trains = with_changed_trains(problem, seed=0, count=10, retime_only=True).timetable.trains
    assert (len(trains), sum(train not in problem.timetable.trains for train in trains)) == (100, 10)
