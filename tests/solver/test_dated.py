"""The search agrees with the oracle on small dated problems, and with planted plans on larger ones."""

import random
from itertools import chain, islice

import numpy as np
import pytest

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_solver import check, solve
from emuplan_solver.branching.branch_and_price import TreeParams
from emuplan_solver.dating import disrupted, split_history
from emuplan_solver.dating.totals import written_out
from emuplan_solver.flows.counting import counting_cuts
from emuplan_solver.flows.hand_overs import hand_over_cuts
from emuplan_solver.flows.ideal_routes import find_ideal_routes
from emuplan_solver.railway.goals import LEVELS, ROW_UNIT, Goal
from emuplan_solver.search.methods import Methods
from emuplan_solver.search.params import SearchParams
from emuplan_solver.search.schedule import to_proof
from emuplan_solver.search.ties import after_proof
from emuplan_solver.validate import InvalidProblemError
from tests.oracle.dated.optimum import dated_optimum, stated_dated_goals
from tests.oracle.dated.planted import planted_dated_problem
from tests.oracle.dated.random_problems import FEATURES, random_dated_problem
from tests.oracle.seeds import seeds
from tests.oracle.sketches import depot, horizon, moment
from tests.oracle.sketches import problem as sketch
from tests.solver.context import assert_allowed, context_of, run

GOALS = [pb.GOAL_UNITS, pb.GOAL_MAINTENANCE_TASKS, pb.GOAL_BUFFER, pb.GOAL_EMPTY_KM]
MISSES = "stranded_units", "missed_bookings", "uncovered_trains", "missed_hand_overs"
TIES = "shortfall_seconds", "distance", "couplings"


def solved(problem, previous=None, **options):
    plan = solve(problem, SolveOptions(threads=1, **options), previous_plan=previous)
    assert check(problem, plan) == []
    return plan


def misses(plan):
    return [len(getattr(plan, name)) for name in MISSES]


def vector(plan):
    """A plan's goals as the search counts them."""
    goals = np.zeros(len(Goal))
    for goal in set(Goal) - {Goal.CHANGES}:
        value = getattr(plan, LEVELS[goal].field)
        goals[goal] = len(value) if LEVELS[goal].field in MISSES else value
    goals[Goal.DISTANCE] += plan.coupled_km
    return np.rint(goals * ROW_UNIT).astype(np.int64)


def searched(problem, options, turns, tree):
    context = context_of(problem, options)
    railway = context.network.railway
    context.incumbent.prove(
        counting_cuts(railway, find_ideal_routes(railway).units()) + hand_over_cuts(railway)
    )
    moves = dict.fromkeys(("first_moves", "dated_moves", "later_moves", "polishing_moves"), 100)
    methods = Methods(context, SearchParams(**moves, tie_gap=0, tree=tree))
    try:
        for method, effort in chain(islice(to_proof(methods), turns), islice(after_proof(methods, True), 3)):
            run(method, effort=effort)
    finally:
        methods.tree.close()
    return context


@pytest.mark.parametrize("seed", [*seeds(6), 61, 408, 490])
def test_against_the_oracle(seed):
    """A written plan caps its bounds at its own values, so the search's own cuts are looked at too."""
    problem, chance = random_dated_problem(seed), random.Random(seed)
    order = chance.sample(GOALS, chance.choice([0, 0, 1, 4]))
    best, plan = (
        dated_optimum(problem, SolveOptions(goal_order=order)),
        solved(problem, goal_order=order, time_limit_seconds=60),
    )
    assert plan.stop_reason == pb.STOP_REASON_COMPLETED
    names, reached = list(best.goals), stated_dated_goals(problem, plan)
    while names[-1] in TIES:
        names.pop()
    assert [reached[name] for name in names] == pytest.approx([best.goals[name] for name in names])
    assert plan.status == (pb.PLAN_STATUS_INFEASIBLE if plan.uncovered_trains else pb.PLAN_STATUS_OPTIMAL)

    late_tree = TreeParams(small=0, medium=0, large=1, latest_effort=1)
    context = searched(problem, SolveOptions(goal_order=chance.sample(GOALS, 4)), 14, late_tree)
    assert_allowed(context, [vector(best.plan), vector(plan), context.incumbent.plan.goals])


def test_a_unit_whose_hours_run_out_takes_the_quicker_and_longer_way():
    """The leg to the works takes three hours, and the way through the yard one."""
    message = sketch(
        ["T B A 08:00 09:00 100"],
        [
            depot("Yard", "A 0 0", "C 0 0", maintenance_capacity=0),
            depot("Works", "B 0 0", daytime_maintenance=True),
        ],
        ["A B 180 10", "C B 60 50"],
        rules={"max_hours": 24},
        horizon=horizon(),
    )
    message.units.add(id="U", depot="Works", available=moment(7 * 3600), hours_since_maintenance=21)
    message.hand_overs.add(depot="Works", time=moment(20 * 3600), hours_left=20)
    plan = solved(message, time_limit_seconds=60)
    assert (plan.status, plan.stop_reason) == (pb.PLAN_STATUS_OPTIMAL, pb.STOP_REASON_COMPLETED)
    assert (misses(plan), plan.empty_km) == ([0, 0, 0, 0], 50)


def test_a_booking_joins_two_trains_that_no_leg_joins():
    """Legs are not chained at these stations, so only the move to the booking leads from A to B."""
    message = sketch(
        ["in X A 06:00 07:00 100", "on B X 18:00 19:00 100"],
        [depot("Home", "X 0 0"), depot("Near", "A 0 0", "C 0 0"), depot("Far", "B 0 0", "E 0 0")],
        ["C E 30 10"],
        horizon=horizon(),
        stations=[{"id": name, "no_coupling": True} for name in "AB"],
    )
    message.units.add(id="U", depot="Home", available=moment("05:00"))
    message.units.add(id="spare", depot="Far", available=moment("05:00"))
    message.bookings.add(unit="U", depot="Far", start=moment("10:00"), end=moment("12:00"))
    plan = solved(message, time_limit_seconds=60)
    assert (misses(plan), plan.units, plan.ideal_units) == ([0, 0, 0, 0], 1, 1)


@pytest.mark.parametrize("seed", seeds(2))
def test_a_planted_plan_is_matched_in_what_it_meets_and_allowed_by_every_bound(seed):
    problem, planted = planted_dated_problem(seed, 90, formations=seed % 2 == 1)
    no_tree = TreeParams(small=0, medium=0, large=1, latest_effort=10**6)
    context = searched(problem, SolveOptions(), 12, no_tree)
    assert context.incumbent.plan.goals[: Goal.FLEET].tolist() == [0] * Goal.FLEET
    assert_allowed(context, [vector(written_out(problem, planted)), context.incumbent.plan.goals])


@pytest.mark.parametrize("seed", seeds(6))
def test_planning_again_changes_nothing_and_a_repair_misses_no_more_than_it_must(seed):
    """A problem cannot say what history has used of capacities and fleets."""
    chance = random.Random(seed)
    usual = [name for name in FEATURES if name not in ("capacities", "fleets") and chance.random() < 0.35]
    problem = random_dated_problem(seed, usual)
    plan = solved(problem, time_limit_seconds=60)
    again = solved(problem, plan, time_limit_seconds=60)
    assert (again.changes.dropped_connections, misses(again)) == (0, misses(plan))

    for _ in range(10):
        at = moment(chance.randrange(4, 20) * 3600)
        train = chance.choice(problem.timetable.trains)
        run_of_it = train.id, moment(chance.choice(train.days) * 86400)[:10]
        events = (
            {"failed": {chance.choice(problem.units).id: chance.choice([None, moment(26 * 3600)])}},
            {"cancelled": [run_of_it]},
            {"late": [(run_of_it, 7200)]},
        )
        try:
            changed = disrupted(problem, plan, at, **events[seed % 3])
            break
        except InvalidProblemError:
            changed = problem
    repair = solved(changed, plan, fixed_until=at, time_limit_seconds=60)
    assert repair.stop_reason == pb.STOP_REASON_COMPLETED
    split = split_history(changed, plan, at)
    if split.problem.timetable.trains and split.problem.units:
        afresh = solved(split.problem, time_limit_seconds=60)
        afresh.ClearField("bounds")  # they count the units that have run already once more
        afresh.ClearField("status")
        assert misses(repair) == misses(split.joined(afresh))


@pytest.mark.parametrize("seed", seeds(2))
def test_a_spare_unit_takes_over_from_a_failed_one_in_a_quick_repair(seed):
    """For odd seeds it is one of a coupled pair, whose other unit must keep its trains."""
    problem, planted = planted_dated_problem(seed, 150, maintenance_mode=1, formations=seed % 2 == 1)
    trains = {duty.unit: [one.train for one in duty.activities if one.train] for duty in planted.duties}
    booked = {booking.unit for booking in problem.bookings}
    failed = max(
        (unit for unit in problem.units if unit.id not in booked and trains[unit.id]),
        key=lambda unit: list(trains.values()).count(trains[unit.id]),
    )
    spare = problem.units[-1]
    spare.CopyFrom(failed)
    spare.id = "spare"
    del planted.duties[-1]
    for each in problem.depots:
        each.ClearField("stabling_capacity")
    changed = disrupted(problem, planted, failed.available, failed={failed.id: None})
    repair = solved(changed, planted, fixed_until=failed.available)
    assert misses(repair) == [0, 0, 0, 0]
    assert set(repair.changes.reassigned_units) == {failed.id, "spare"}
    assert repair.stop_reason in (pb.STOP_REASON_REPAIRED, pb.STOP_REASON_COMPLETED)


def test_a_unit_stays_where_a_booking_ends_that_outlasts_the_plan():
    """Its hours are over by then, so it cannot go on to where the previous plan had it rest."""
    depots = [depot("Near", "A 0 0"), depot("Far", "B 0 0")]
    message = sketch(["T A B 08:00 09:00 100"], depots, ["A B 60 100"], horizon=horizon())
    message.units.add(id="U", depot="Near", available=moment(5 * 3600))
    plan, at = solved(message), moment(6 * 3600)
    repair = solved(disrupted(message, plan, at, failed={"U": None}), plan, fixed_until=at)
    assert (plan.duties[0].end_depot, repair.duties[0].end_depot) == ("Far", "Near")


def test_without_a_depot_every_unit_is_stranded():
    message = sketch(["T A B 08:00 09:00 100"], horizon=horizon())
    message.units.add(id="U", station="A", available=moment("05:00"))
    assert misses(solved(message)) == [1, 0, 1, 0]


@pytest.mark.parametrize(("days", "at"), [(1, "07:50"), (1, "13:00"), (2, "13:00")])
def test_a_repair_with_no_train_or_no_unit_left_keeps_its_history(days, at):
    """At 07:50 the unit is on its way to the last train, and from noon it is booked for good."""
    message = sketch(["T A B 08:00 09:00 100"], [depot("D", "A 20 5", "B 20 5")], horizon=horizon(days))
    message.units.add(id="U", depot="D", available=moment("05:00"))
    message.bookings.add(unit="U", depot="D", start=moment("12:00"), end=moment("200:00"))
    repair = solved(message, solved(message), fixed_until=moment(at))
    assert (misses(repair), repair.stop_reason) == ([0, 0, days - 1, 0], pb.STOP_REASON_COMPLETED)


def test_a_problem_with_too_many_arcs_gets_its_plan_without_its_network():
    context = context_of(planted_dated_problem(0, 90, formations=False)[0])
    methods = Methods(context, SearchParams(dated_route_arcs=0, dated_moves=100))
    for method, effort in islice(to_proof(methods), 7):
        run(method, effort=effort)
    assert not context.incumbent.plan.goals[: Goal.FLEET].any()
    assert "network" not in vars(context)
