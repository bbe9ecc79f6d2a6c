"""Lines found from the trains' distances."""

from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.report.lines import find_lines, line_through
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


def test_a_timetable_of_loops_alone_still_has_a_line():
    assert find_lines(network(("A", "A", 30))) == [(["A"], [0])]


def test_chosen_stations_keep_their_order_even_where_nothing_joins_them():
    problem = network(("A", "B", 100), ("B", "C", 50), ("Y", "Z", 10))
    assert line_through(problem, ["C", "A", "Z"]) == (["C", "A", "Z"], [0, 150, 300])
