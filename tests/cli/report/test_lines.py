"""Lines found from the trains' distances."""

from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.report.lines import find_lines
from tests.cli.small_plans import train


def network(*ways):
    trains = [train(str(k), a, b, "08:00", "09:00", km) for k, (a, b, km) in enumerate(ways)]
    return Problem(timetable={"trains": trains})


def test_stations_are_put_in_order_and_a_branch_gets_a_line_of_its_own():
    ways = [
        ("A", "D", 300),
        ("A", "D", 300),
        ("C", "A", 200),
        ("B", "D", 200),
        ("A", "B", 100),
        ("C", "D", 100),
    ]
    main, branch = find_lines(network(*ways, ("B", "Z", 70)))
    assert main == (["A", "B", "C", "D"], [0, 100, 200, 300])
    assert {"B", "Z"} <= set(branch.stations)


def test_trains_that_all_touch_one_station_are_drawn_by_their_distance_from_it():
    problem = network(("Hub", "Far", 165), ("Near", "Hub", 108), ("Hub", "Middle", 120))
    assert find_lines(problem) == [(["Hub", "Near", "Middle", "Far"], [0, 108, 120, 165])]


def test_a_timetable_of_loops_alone_still_has_a_line():
    assert find_lines(network(("A", "A", 30))) == [(["A"], [0])]


def test_a_station_is_placed_by_its_distances_to_any_two_on_the_line():
    problem = network(("A", "D", 348), ("A", "C", 169), ("C", "D", 179), ("B", "D", 339), ("B", "C", 160))
    assert find_lines(problem) == [(["A", "B", "C", "D"], [0, 9, 169, 348])]
