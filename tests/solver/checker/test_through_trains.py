"""A through train keeps its unit, and each plan here breaks at most that rule."""

import pytest

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver import check, solve, validate
from tests.oracle.sketches import depot, plan, problem, rotation, train

DEPOTS = [depot("D", "A 0 0", "B 0 0")]
LEGS = ["in A B 08:00 09:00 10", "on B A 09:02 10:00 10"]


def kinds(message, *rotations, **fields):
    return [breach.kind for breach in check(message, plan(*rotations, **fields))]


def test_it_needs_no_turnaround():
    one_unit = rotation(1, "D in@0 on@0 D")
    assert kinds(problem(LEGS, DEPOTS), one_unit) == [pb.BREACH_KIND_TURN]
    assert kinds(problem(LEGS, DEPOTS, through=["in on"]), one_unit) == []
    assert solve(problem(LEGS, DEPOTS, through=["in on"])).units == 1


def test_it_may_hold_a_night():
    sleeper = problem(["in A B 22:00 01:00 10", "on B A 06:00 09:00 10"], DEPOTS, through=["in on"])
    assert kinds(sleeper, rotation(2, "D in@0 on@1 D")) == []


@pytest.mark.parametrize(
    ("rotations", "cause"),
    [
        ([rotation(1, "D in@0 D"), rotation(1, "D on@0 D")], "it goes on as 'on'"),
        ([rotation(2, "D in@0 D on@1 D")], "goes to a depot in between"),
        ([rotation(2, "D in@0 D", "D on@1 D")], "goes to a depot in between"),
        ([rotation(2, "D in@0 on@1 D")], "not by its next run, at 09:02 on day 0"),
    ],
)
def test_the_unit_must_stay_with_it(rotations, cause):
    assert kinds(problem(LEGS, DEPOTS, rules={"max_night_turn_minutes": 2000}), *rotations) == []
    (breach,) = check(problem(LEGS, DEPOTS, through=["in on"]), plan(*rotations))
    assert breach.kind == pb.BREACH_KIND_CONNECTION_RULE and cause in breach.message


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"through": ["in gone"]}, "has no train 'gone'"),
        ({"through": ["in also"]}, "it ends at 'B' and that starts at 'A'"),
        ({"through": ["in other"]}, "different fleets"),
        ({"through": ["in on"], "forbidden": ["in on"]}, "forbids just that"),
        ({"through": ["in on"], "required": ["in later"]}, "has it followed by 'later'"),
        ({"through": ["in on", "in later"]}, "cannot split"),
        ({"through": ["in on", "also on"]}, "so does 'in'"),
        ({"through": ["in once"]}, "its runs of days 0 and 1 both lead to that of day 1"),
    ],
)
def test_contradictions_are_refused_with_their_place(fields, cause):
    others = ["also A B 07:00 08:00 10", "later B A 12:00 13:00 10"]
    others += [train("other B A 12:00 13:00 10", emu_type="X"), train("once B A 12:00 13:00 10", days=[1])]
    (fault,) = validate(problem([*LEGS, *others], DEPOTS, rules={"period_days": 2}, **fields))
    assert fault.field.startswith("problem.through_connections[") and cause in fault.description
