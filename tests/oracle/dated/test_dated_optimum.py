"""The oracle and the checker read the rules of dated plans alike."""

import random

import pytest

from emuplan.v1 import plan_pb2
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_solver.checker import check
from emuplan_solver.checker.breaches import Breaches
from emuplan_solver.checker.duties import drive_duties
from emuplan_solver.checker.rulebook import Rulebook
from emuplan_solver.dating.totals import written_out
from tests.oracle.dated.duties import Duties
from tests.oracle.dated.optimum import dated_optimum, stated_dated_goals, written_duty
from tests.oracle.dated.planted import planted_dated_problem
from tests.oracle.dated.railway import DatedRailway
from tests.oracle.dated.random_problems import FEATURES, random_dated_problem
from tests.oracle.seeds import seeds
from tests.oracle.sketches import depot, duty, hand_over, horizon, problem, stay, train, unit

GOALS = [plan_pb2.GOAL_UNITS, plan_pb2.GOAL_MAINTENANCE_TASKS, plan_pb2.GOAL_EMPTY_KM, plan_pb2.GOAL_BUFFER]


def test_it_finds_what_can_be_worked_out_by_hand():
    """The worn unit needs the slot, and is then too late for the first train. The other is booked before the
    second, and the hand-over needs the one that has been maintained."""
    message = problem(
        ["out A B 08:00 10:00 300", "back B A 14:00 16:00 300"],
        [depot("D", "A 0 5", slots=[stay("06:00", "09:00")])],
        ["A B 60 100", "B A 60 100"],
        rules={"turnaround_minutes": 60},
        horizon=horizon(),
        units=[unit("worn", depot="D", km_since_maintenance=4300), unit("booked", depot="D")],
        bookings=[stay("12:00", "20:00", unit="booked", depot="D")],
        hand_overs=[hand_over("D", "28:00", km_left=3990)],
    )
    best = dated_optimum(message)
    assert {goal: value for goal, value in best.goals.items() if value} == {
        "fleet_cost": 2,
        "maintenance_tasks": 1,
        "distance": 220,
    }
    assert check(message, best.plan) == []


def _misses_a_run_that_the_rules_allow(message, sketch):
    allowed = plan_pb2.Plan(duties=[duty(sketch)])
    return check(message, allowed) == [] and dated_optimum(message).goals["uncovered_trains"] > 0


def test_a_unit_past_a_limit_moves_at_once():
    """Only by waiting could it spend the night where there is a place."""
    works = depot("W", "A 60 5", stabling_capacity=0, slots=[stay("29:00", "30:00")])
    message = problem(
        [train("out A A 08:00 10:00 300", days=[1])],
        [depot("D", "A 0 5", maintenance_capacity=0), works],
        rules={"turnaround_minutes": 60},
        horizon=horizon(2),
        units=[unit("u", depot="D", km_since_maintenance=5000)],
    )
    assert _misses_a_run_that_the_rules_allow(message, "u D +W/29:00 out@1 D")


def test_no_move_is_put_off_to_spend_a_night_in_a_task():
    """No depot near the unit has a place, and a task that began at once would be over by the night."""
    near = [depot(name, "A 0 5", stabling_capacity=0, daytime_maintenance=True) for name in "DW"]
    message = problem(
        [train("out A B 08:00 10:00 300", days=[1])],
        [*near, depot("Y", "B 0 5")],
        rules={"turnaround_minutes": 60},
        horizon=horizon(2),
        units=[unit("u", depot="D", available="07:00")],
    )
    assert _misses_a_run_that_the_rules_allow(message, "u D//25:00 >W +W out@1 Y")


def test_one_stay_follows_a_train_with_a_ban():
    """The unit needs a task, and the depot that gives it has no place for the night after."""
    message = problem(
        [train("in A A 08:00 10:00 300", days=[0]), train("out A A 08:00 10:00 300", days=[1])],
        [
            depot("D", "A 0 5", maintenance_capacity=0),
            depot("W", "A 0 5", stabling_capacity=0, daytime_maintenance=True),
        ],
        rules={"turnaround_minutes": 60, "max_distance_km": 400},
        horizon=horizon(2),
        units=[unit("u", depot="D")],
    )
    assert dated_optimum(message).goals["uncovered_trains"] == 0
    message.forbidden_connections.add(from_train="in", to_train="in")
    assert _misses_a_run_that_the_rules_allow(message, "u in@0 +W D out@1 D")


@pytest.mark.parametrize("seed", seeds(8))
def test_its_plans_pass_the_checker(seed):
    message, chance = random_dated_problem(seed), random.Random(seed)
    best = dated_optimum(message, SolveOptions(goal_order=chance.sample(GOALS, chance.choice([0, 0, 2, 4]))))
    assert check(message, best.plan) == []
    assert stated_dated_goals(message, best.plan) == best.goals
    full = written_out(message, best.plan)
    assert check(message, full) == []
    assert stated_dated_goals(message, full) == best.goals


@pytest.mark.parametrize("seed", seeds(6))
def test_it_lists_the_duties_that_the_checker_allows(seed):
    """For one unit, and without the rules that bind several."""
    chance = random.Random(seed)
    features = [name for name in FEATURES if name not in ("formations", "fleets") and chance.random() < 0.5]
    message = random_dated_problem(seed, features)
    del message.units[1:]
    (only,) = message.units
    for booking in message.bookings[:1]:
        booking.unit = only.id
    del message.bookings[1:]
    railway = DatedRailway(message, as_searched=False)
    least = {}
    for listed in Duties(railway, ["maintenance_tasks", "distance", "shortfall_seconds"]).of(only):
        if _keeps_to_itself(railway, listed):
            work, cost = _checked(message, railway, written_duty(only, listed), listed.bookings)
            assert cost == (listed.tasks, listed.empty)
            least[work] = min(least.get(work, cost), cost)
    for _ in range(150):
        sketch = _random_duty(chance, message, railway)
        booked = [0] * any(a.kind == plan_pb2.ACTIVITY_KIND_BOOKING for a in sketch.activities)
        work, cost = _checked(message, railway, sketch, booked)
        assert work is None or least[work] <= cost


def _keeps_to_itself(railway, listed):
    """What the integer program would hold a lone unit to."""
    turns = {(run, way.later) for side, run, way in listed.ways if side == "out"}
    through = {
        (run, later) for run in (*listed.runs, *railway.arrivals.values()) for later in railway.through[run]
    }
    return through <= turns and all(before < railway.capacities[row] for row, before in listed.uses)


def _checked(message, railway, written, booked):
    """A valid duty's work, with its tasks and empty distance; or else None with its breaches."""
    runs = tuple((a.train, a.day) for a in written.activities if a.train)
    plan = plan_pb2.Plan(
        duties=[written],
        uncovered_trains=[run.train for run in railway.runs if (run.train, run.day) not in runs],
        missed_bookings=[index for index in range(len(message.bookings)) if index not in booked],
    )
    if breaches := check(message, plan):
        return None, breaches
    (driven,) = drive_duties(Rulebook(message), plan, Breaches())
    hand_over = written.hand_over if written.HasField("hand_over") else None
    return (runs, bool(booked), hand_over), (len(driven.tasks), driven.empty_millimetres)


def _random_duty(chance, message, railway):
    depots, words = list(railway.depots), []
    runs = chance.sample(railway.runs, min(chance.randint(0, 3), len(railway.runs)))
    for run in [*sorted(runs, key=lambda run: run.departure), None]:
        for _ in range(chance.choice([0, 0, 1, 1, 2, 3])):
            kind, name = (
                chance.choice(["", "", "+", "+", ">", "#" * bool(message.bookings)]),
                chance.choice(depots),
            )
            leaves = f"//{chance.randrange(24 * railway.days)}:00" * (not kind and chance.random() < 0.3)
            words.append(f"{kind}{name}{leaves}" + f" >{chance.choice(depots)}" * bool(leaves))
        words += [f"{run.train}@{run.day}"] if run else []
    hand_over = chance.choice([None, *range(len(message.hand_overs))])
    return duty(" ".join([message.units[0].id, *words, chance.choice(depots)]), hand_over=hand_over)


@pytest.mark.parametrize("seed", seeds(6))
def test_planted_plans_pass_the_checker_and_miss_nothing(seed):
    runs, days = (40, 120, 300)[seed % 3], 1 + seed % 5
    message, plan = planted_dated_problem(seed, runs, days=days, maintenance_mode=1 + seed // 2 % 3)
    plan.bounds.MergeFrom(plan_pb2.Bounds(stranded_units=0, missed_bookings=0, missed_hand_overs=0))
    assert check(message, plan) == []
    assert abs(len(message.timetable.trains) - runs) <= 4 * days
