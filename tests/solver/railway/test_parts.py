import pytest

from emuplan_solver import solve
from emuplan_solver.railway.parts import districts, independent_parts
from emuplan_solver.railway.reading import read_problem
from tests.oracle.sketches import depot, problem, train

TRAINS = [train("a A A 08:00 09:00 1", emu_type="X"), train("b A A 08:00 09:00 1"), "c B B 08:00 09:00 1"]
AT_B = depot("at B", "B 5 1")


@pytest.mark.parametrize(
    ("fields", "expected_districts", "parts"),
    [
        ({"depots": [depot("D", "A 5 1"), AT_B]}, [0, 1, 2], [0, 1, 2]),
        ({"depots": [depot("D", "A 5 1", "B 5 1")]}, [0, 1, 1], [0, 1, 1]),
        ({"empty_runs": ["B A 5 1"]}, [0, 1, 1], [0, 1, 1]),
        ({"depots": [depot("D", "A 5 1", stabling_capacity=1), AT_B]}, [0, 1, 2], [0, 0, 1]),
        ({"depots": [depot("D", "A 5 1", maintenance_capacity=1), AT_B]}, [0, 1, 2], [0, 0, 1]),
        ({"depots": [depot("D", "A 5 1", maintenance_capacity=0), AT_B]}, [0, 1, 2], [0, 1, 2]),
        ({"fleet_limits": [{"units": 1}]}, [0, 1, 2], [0, 1, 1]),
    ],
)
def test_runs_are_planned_together_where_they_share_a_way_or_a_limit(fields, expected_districts, parts):
    railway = read_problem(problem(TRAINS, **fields)).railway
    assert (districts(railway).tolist(), independent_parts(railway).tolist()) == (expected_districts, parts)


def test_a_required_connection_between_two_parts_leaves_its_first_train_uncovered():
    trains, depots = ["b A A 08:00 09:00 1", "c B B 10:00 11:00 1"], [depot("D", "A 5 1"), AT_B]
    assert list(solve(problem(trains, depots, required=["b c"])).uncovered_trains) == ["b"]
