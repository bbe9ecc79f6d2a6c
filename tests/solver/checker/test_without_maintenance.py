"""Without maintenance a rotation is one route, which leads back to its own first train."""

import pytest

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver import check, solve
from tests.oracle.sketches import depot, plan, problem, rotation

RULES = {"maintenance_mode": "MAINTENANCE_MODE_NONE", "max_distance_km": 1, "max_hours": 1}
SHUTTLE = ["out A B 06:00 11:00 1000", "back B A 12:00 17:00 1000"]


@pytest.mark.parametrize(
    ("stated", "broken"),
    [
        (plan(rotation(1, "- out@0 back@0 D -"), maintenance_tasks=0, empty_km=10), []),
        (plan(rotation(1, "- out@0 back@0 D -"), maintenance_tasks=1), [pb.BREACH_KIND_STATED_FIGURE]),
        (plan(rotation(1, "- out@0 back@0 -")), [pb.BREACH_KIND_TURN]),
        (plan(rotation(2, "- out@0 back@0 D -")), [pb.BREACH_KIND_STABLING_CAPACITY]),
        (plan(rotation(1, "D out@0 back@0 D")), [pb.BREACH_KIND_MALFORMED] * 2),
    ],
)
def test_the_way_back_to_the_first_train_keeps_the_rules(stated, broken):
    message = problem(SHUTTLE, [depot("D", "A 10 5", stabling_capacity=1)], rules=RULES)
    assert [breach.kind for breach in check(message, stated)] == broken


def test_a_unit_that_never_rests_needs_no_depot():
    found = solve(problem(["day A B 03:30 15:00 900", "night B A 15:30 03:00 900"], rules=RULES))
    assert (found.status, found.units, found.maintenance_tasks) == (pb.PLAN_STATUS_OPTIMAL, 1, 0)


def test_a_unit_that_rests_does():
    (finding,) = solve(problem(SHUTTLE, rules=RULES)).findings
    assert finding.message == "No depot can stable the units for trains out and back overnight"


def test_a_check_can_stop_at_a_number_of_breaches():
    assert len(check(problem(SHUTTLE, rules=RULES), plan(*[rotation(0)] * 50), most=7)) == 7
