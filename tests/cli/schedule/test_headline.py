"""The headline claims no more than the plan proves and the checker allows."""

from emuplan.v1.plan_pb2 import PLAN_STATUS_OPTIMAL
from emuplan_cli.schedule.headline import figures, verdict
from emuplan_cli.schedule.reading import read_schedule
from tests.cli.small_plans import portions, steered, two_fleets


def proofs(problem, plan):
    return [(f.name, f.value, f.proof) for f in figures(read_schedule(problem, plan))]


def test_a_plan_without_bounds_is_counted_and_proves_nothing():
    assert verdict(read_schedule(*two_fleets())).word == "Not proven"
    assert proofs(*two_fleets()) == [
        ("Uncovered trains", 1, "Not proven least"),
        ("Units", 3, "Not proven least"),
        ("Maintenance tasks", 2, "Not proven least"),
        ("Empty km", 630, "Not proven least"),
        ("Mean km at maintenance", 1115, ""),
    ]


def test_goals_stand_in_their_order_and_a_proof_after_a_gap_is_conditional():
    assert proofs(*steered())[:4] == [
        ("Uncovered trains", 0, "All are covered"),
        ("Empty km", 20, "Gap 25.0%: at least 15"),
        ("Units", 1, "Least for the goals before it"),
        ("Maintenance tasks", 1, "Least for the goals before it"),
    ]


def test_a_goal_at_its_bound_is_proven_when_those_before_it_are():
    problem, plan = steered()
    plan.ClearField("goal_order")
    assert proofs(problem, plan)[1:3] == [
        ("Units", 1, "Proven least"),
        ("Maintenance tasks", 1, "Proven least"),
    ]


def test_formations_add_their_goals_and_the_two_distances_have_one_bound():
    assert proofs(*portions())[1:6] == [
        ("Missing seats", 45, "Proven least"),
        ("Fleet cost", 5, "Proven least"),
        ("Maintenance tasks", 2, "Proven least"),
        ("Empty and coupled km", 220, "Gap 25.0%: at least 165"),
        ("Couplings", 2, "Not proven least"),
    ]


def test_a_false_claim_of_optimality_takes_away_every_proof():
    problem, plan = steered()
    plan.status = PLAN_STATUS_OPTIMAL
    assert verdict(read_schedule(problem, plan)).word == "Fails the check"
    assert {proof for *_, proof in proofs(problem, plan)[:4]} == {"Fails the check"}
