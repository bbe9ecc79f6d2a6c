"""With formations too, the solver agrees with the exhaustive model, and never loses to a planted plan."""

import csv
import random
import threading

import pytest
from google.protobuf import json_format

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1 import problem_pb2
from emuplan.v1.solve_pb2 import STAGE_FLOW, SolveOptions
from emuplan_solver import check, solve, validate
from tests.oracle.optimum import optimum, stated_goals
from tests.oracle.planted import planted_formation_problem
from tests.oracle.random_formations import random_formation_problem
from tests.oracle.random_problems import disturbed
from tests.oracle.seeds import seeds
from tests.oracle.sketches import depot, problem, train

GOALS = [pb.GOAL_MISSING_SEATS, pb.GOAL_UNITS, pb.GOAL_MAINTENANCE_TASKS, pb.GOAL_EMPTY_KM]
COUNTS = ["uncovered_trains", "missing_seats", "fleet_cost", "maintenance_tasks"]


def solved_as_the_oracle_does(message, previous_plan=None, **options):
    options = SolveOptions(time_limit_seconds=60, threads=1, **options)
    plan = solve(message, options, previous_plan=previous_plan)
    assert check(message, plan) == [] and plan.stop_reason == pb.STOP_REASON_COMPLETED
    unit_limit = plan.unit_limit if plan.HasField("unit_limit") else None
    best = optimum(message, options, unit_limit=unit_limit, previous_plan=previous_plan).all_goals
    reached, order = stated_goals(message, plan, previous_plan), list(best)
    proven = order[: max(order.index(goal) for goal in [*COUNTS, "dropped_connections"] if goal in best) + 1]
    assert [reached[goal] for goal in proven] == pytest.approx([best[goal] for goal in proven], abs=0.01)
    assert [getattr(plan.bounds, goal) for goal in COUNTS] == [best[goal] for goal in COUNTS]
    assert plan.bounds.empty_km + plan.bounds.coupled_km <= best["distance"] + 0.01
    assert plan.uncovered_trains or plan.ideal_units <= plan.units
    short = {formation.train for formation in plan.formations if formation.missing_seats}
    assert {name for finding in plan.findings for name in finding.trains} == {*plan.uncovered_trains, *short}


def mixed(seed, **rules):
    rules |= {"connection_rules": seed % 3 == 0, "fleet_limits": seed % 4 == 1, "through": seed % 2 == 0}
    return random_formation_problem(seed, period_days=1 + (seed % 5 == 0), **rules)


@pytest.mark.parametrize("seed", seeds(30))
def test_every_rule(seed):
    solved_as_the_oracle_does(mixed(seed))


@pytest.mark.parametrize("seed", seeds(12))
def test_without_maintenance(seed):
    solved_as_the_oracle_does(mixed(10_000 + seed, maintenance_mode=problem_pb2.MAINTENANCE_MODE_NONE))


@pytest.mark.parametrize("seed", seeds(12))
def test_goal_orders_and_extra_units(seed):
    chance = random.Random(seed)
    order, extra_units = chance.sample(GOALS, chance.randint(0, 3)), chance.choice([None, 0, 2])
    solved_as_the_oracle_does(mixed(20_000 + seed), goal_order=order, extra_units=extra_units)


@pytest.mark.parametrize("seed", seeds(12))
def test_replanning(seed):
    message = mixed(30_000 + seed)
    previous = optimum(message, SolveOptions(goal_order=[GOALS[seed % 4]])).plan
    solved_as_the_oracle_does(disturbed(message, seed), previous)


@pytest.mark.parametrize("seed", seeds(3))
def test_no_bound_rules_out_a_planted_plan(seed):
    message, planted = planted_formation_problem(seed, (60, 45, 45)[seed % 3])
    plan = solve(message, SolveOptions(gap_limit=0.5, time_limit_seconds=60))
    cost = {unit_type.id: unit_type.cost for unit_type in message.unit_types}
    assert (len(plan.uncovered_trains), plan.missing_seats) == (0, 0)
    assert plan.bounds.fleet_cost <= sum(r.units * cost[r.emu_type] for r in planted.rotations)


def test_a_search_that_is_stopped_before_the_flow_program_has_a_plan():
    message, _ = planted_formation_problem(0, 60)
    cancel = threading.Event()
    plan = solve(message, cancel=cancel, on_progress=lambda event: event.stage == STAGE_FLOW and cancel.set())
    assert len(plan.uncovered_trains) < len(message.timetable.trains) / 2


def test_a_spare_unit_on_a_train_balances_a_timetable():
    trains = ["a A B 06:00 07:00 100", "b A B 07:00 08:00 100", "back B A 18:00 19:00 100"]
    plans = [solve(problem(trains, [depot("D", "A 0 0")], rules={"max_units": most})) for most in (1, 2)]
    assert [len(plan.uncovered_trains) for plan in plans] == [1, 0]
    assert (plans[1].units, plans[1].coupled_km, plans[1].couplings) == (2, 100, 1)


def test_findings_tell_seats_that_no_formation_has_from_those_that_the_fleet_lacks():
    trains = [train("out A B 06:00 07:00 9", demand={"all": 250}), "back B A 08:00 09:00 9"]
    types, limits = [{"id": "X", "seats": {"all": 100}}], [{"emu_type": "X", "units": 1}]
    message = problem(
        trains, [depot("D", "A 0 0")], rules={"max_units": 2}, unit_types=types, fleet_limits=limits
    )
    too_small, short = solve(message).findings
    assert (too_small.kind, too_small.count, too_small.trains) == (
        pb.FINDING_KIND_FORMATION_TOO_SMALL,
        50,
        ["out"],
    )
    assert (
        short.message
        == "Larger formations would seat 100 more on train out, but the fleet has 1 unit, and none is left"
    )


def test_types_that_share_a_line_elsewhere_do_not_raise_each_others_bound():
    trains = [train("x A B 08:00 09:00 9", emu_type="X"), train("x2 B A 12:00 13:00 9", emu_type="X")]
    trains += [train("y B A 10:00 11:00 9", emu_type="Y"), train("y2 A B 20:00 21:00 9", emu_type="Y")]
    trains += ["either C E 08:00 09:00 9", "back E C 12:00 13:00 9"]
    depots = [depot(station, f"{station} 5 1") for station in "ABC"]
    solved_as_the_oracle_does(problem(trains, depots, unit_types=[{"id": "X"}, {"id": "Y"}]))


def test_a_dear_unit_that_waits_a_long_period_is_still_better_than_uncovered_runs():
    trains = [
        train(one, days=[0]) for one in ("a A B 08:00 09:00 9", "b B A 12:00 13:00 9", "c A C 09:00 10:00 9")
    ]
    dear = problem(
        trains, [depot("D", "A 5 1")], rules={"period_days": 14}, unit_types=[{"id": "X", "cost": 100}]
    )
    assert solve(dear).bounds.uncovered_trains == 1


@pytest.mark.parametrize("order", [[pb.GOAL_EMPTY_KM], [pb.GOAL_EMPTY_KM, pb.GOAL_MISSING_SEATS]])
def test_distances_in_millimetres_are_proven_to_a_metre(order):
    trains = [train("a A B 08:00 09:00 100.123457", min_units=2, demand={"all": 500})]
    trains += [train("b B A 12:00 13:00 100.123456", min_units=2)]
    message = problem(trains, [depot("D", "A 5 1")], unit_types=[{"id": "X", "seats": {"all": 100}}])
    assert solve(message, SolveOptions(goal_order=order)).status == pb.PLAN_STATUS_OPTIMAL


def test_a_night_turn_of_a_whole_period_is_refused_where_units_couple():
    rules = {"max_units": 2, "max_night_turn_minutes": 1440}
    (fault,) = validate(problem(["a A A 06:00 07:00 100"], rules=rules))
    assert fault.field == "problem.rules.max_night_turn_minutes"


def test_the_small_reference_problems_get_all_six_goals(shared):
    with (shared / "problems/formations/expected.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["problem"].startswith("small/")]
    assert len(rows) > 30
    for name, *expected in (row.values() for row in rows):
        message = json_format.Parse(
            (shared / f"problems/formations/{name}.json").read_text(), problem_pb2.Problem()
        )
        assert list(stated_goals(message, solve(message)).values()) == list(map(int, expected)), name
