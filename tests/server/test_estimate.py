"""What formations and real units add to the estimate of a search's memory."""

import pytest
from google.protobuf.json_format import Parse

from emuplan.v1.problem_pb2 import Problem
from emuplan_server.admission.estimate import needs_of
from emuplan_server.admission.formations import columns_of
from emuplan_server.admission.waits import single_turns
from emuplan_solver.network.build import build_network
from emuplan_solver.railway.reading import read_problem
from emuplan_solver.validate import Admissions
from tests.oracle.dated.planted import planted_dated_problem
from tests.oracle.formations import formations
from tests.oracle.lines import busy_line
from tests.oracle.random_formations import random_formation_problem
from tests.oracle.sketches import depot, problem

TRAINS = ["out A B 08:00 09:00 100", "back B A 09:20 10:20 100"]
TYPES = [{"id": "X", "family": "F"}, {"id": "Y", "family": "F"}]


def test_a_plain_problem_has_no_columns_and_each_type_has_legs_of_its_own():
    assert columns_of(plain := problem(TRAINS, [depot("D", "A 5 1")])) == (0, 0)
    typed = problem(TRAINS, [depot("D", "A 5 1")], unit_types=TYPES)
    assert needs_of(typed)[0].bytes == 2 * needs_of(plain)[0].bytes > 0


def test_a_turn_counts_only_if_it_is_too_short_to_couple():
    def columns(**station):
        return columns_of(
            problem(TRAINS, unit_types=TYPES, rules={"max_units": 2}, stations=[{"id": "B", **station}])
        )

    assert columns() == (10, 10)
    assert columns(coupling_minutes=2.5) == columns(turnaround_minutes=21) == (10, 0)
    assert columns(coupling_minutes=2.5, no_coupling=True) == (10, 10)


def test_no_more_formations_are_counted_than_there_are():
    for one in map(random_formation_problem, range(40)):
        days = one.rules.period_days or 1
        listed = sum(len(formations(one, t)) * (len(t.days) or days) for t in one.timetable.trains)
        assert columns_of(one).formations <= listed


@pytest.mark.parametrize("rule", [{}, {"buffer_minutes": 30}, {"max_platform_minutes": 180}])
def test_the_turns_that_the_network_lists_singly_are_counted_low(rule):
    line = busy_line(0, units=20)
    line.MergeFrom(Problem(rules=rule))
    network = build_network(read_problem(line).railway)
    listed = ((network.tail_run >= 0) & (network.head_run >= 0)).sum()
    assert listed / 2 <= single_turns(line, Admissions(line)) <= listed


def test_a_national_day_with_formations_fits_a_gigabyte(shared):
    national = Parse((shared / "problems" / "formations" / "dsb-day.json").read_text(), Problem())
    assert 0 < sum(need.bytes for need in needs_of(national)) < 2**30


def test_a_dated_network_is_counted_low_and_grows_with_each_unit_that_is_booked():
    message, _ = planted_dated_problem(0, 120, days=4)
    del message.bookings[:]
    sizes = []
    for booked in 0, len(message.units):
        for one in message.units[:booked]:
            message.bookings.add(
                unit=one.id, depot=message.depots[0].id, start=one.available, end=one.available
            )
        arcs = len(build_network(read_problem(message).railway).tail_run)
        ways = sum(int(need.cause.split()[0]) for need in needs_of(message)[-2:])
        assert arcs / 8 <= ways <= arcs
        sizes.append(ways)
    assert sizes[1] > 2 * sizes[0]
