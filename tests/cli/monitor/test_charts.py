from emuplan.v1.jobs_pb2 import Job, JobEvent
from emuplan.v1.plan_pb2 import Milestone
from emuplan_cli.monitor.live import standing
from emuplan_cli.monitor.live.charts import panels_of
from emuplan_cli.monitor.live.curves import Curve, Curves
from emuplan_cli.monitor.live.following import Follower
from emuplan_cli.schedule.goals import PLAIN, Scope


def curves_of(*events, scope=PLAIN):
    curves = Curves(scope)
    for event in events:
        curves.add_event(JobEvent(**{"started" if "number" in event else "progress": event}))
    return curves


def a_round(iteration, value, series=1, **bound):
    relaxation = {"goal": "GOAL_UNITS", "value": value, "series": series, **bound}
    return {"elapsed_seconds": iteration, "iteration": iteration, "relaxation": relaxation}


def legends(curves):
    return {chart.title: {line.name: line.latest for line in lines} for chart, lines, _ in panels_of(curves)}


def test_a_long_curve_stays_small_and_keeps_its_ends_and_its_early_part():
    curve = Curve()
    for second in range(20_000):
        curve.add(second, second)
    assert len(curve) <= 500
    assert (curve[0], curve[-1]) == ((0, 0), (19_999, 19_999))
    assert sum(x < 2000 for x, _ in curve) >= 15


def test_a_second_attempt_goes_on_from_the_end_of_the_first():
    first, second = ({"elapsed_seconds": time, "best": {"units": n}} for time, n in ((10, 9), (2, 8)))
    curves = curves_of({"number": 1}, first, {"number": 2}, second)
    assert curves.over_time["best units"] == [(10, 9), (12, 8)]


def test_the_history_fills_in_the_rounds_between_events():
    curves = curves_of(a_round(2, 20), a_round(9, 12, bound=11.5))
    refined = curves.refined_by(Milestone(**a_round(k, 22 - k)) for k in (1, 2, 3))
    assert refined.relaxations[1].curves["value"] == [(1, 21), (2, 20), (3, 19), (9, 12)]
    assert legends(refined)["Column generation: units"] == {
        "master's value": "12.00",
        "Lagrangian bound": "11.50",
    }


def test_only_a_goals_latest_series_is_drawn_whichever_source_has_it():
    earlier, later = a_round(1, 50, bound=40), a_round(2, 7, series=2)
    for event, milestone in ((earlier, later), (later, earlier)):
        refined = curves_of(event).refined_by([Milestone(**milestone)])
        assert legends(refined)["Column generation: units"] == {"master's value": "7.00"}


def test_wild_first_rounds_do_not_flatten_the_rest():
    chart = next(panels_of(curves_of(a_round(1, 1e6), *(a_round(k, 120 - k) for k in range(2, 20))))).chart
    assert chart.y.ticks[0] <= 101 and 118 <= chart.y.ticks[-1] < 200


def test_columns_nodes_and_a_dive_are_charted():
    dive = {"depth": 3, "fixed_runs": 10, "runs": 40}
    assert legends(
        curves_of({"columns_total": 1200, "nodes_explored": 4, "nodes_open": 2, "dive": dive})
    ) == {
        "Columns": {"routes generated": "1,200"},
        "Branch nodes": {"solved": "4", "open": "2"},
        "Dives": {"train runs fixed, in %": "25"},
    }


def test_the_goals_of_formations_are_charted_under_their_own_names():
    best = {
        "missing_seats": 30,
        "units": 4,
        "fleet_cost": 14,
        "empty_km": 5,
        "coupled_km": 70,
        "couplings": 2,
    }
    progress = a_round(1, 13) | {"best": best, "bounds": {"units": 3, "fleet_cost": 12}}
    assert legends(curves_of(progress, scope=Scope(True, True, True)).refined_by([])) == {
        "Column generation: fleet cost": {"master's value": "13.00"},
        "Missing seats": {"best plan": "30"},
        "Fleet cost": {"best plan": "14", "bound": "12"},
        "Empty and coupled km": {"best plan": "75"},
        "Couplings": {"best plan": "2"},
        "Columns": {"routes generated": "0"},
        "Branch nodes": {"solved": "0", "open": "0"},
    }


def test_a_listed_job_with_costs_has_its_gap_in_fleet_cost():
    job = Job(best={"units": 4, "fleet_cost": 14, "maintenance_tasks": 2}, gap=0.1, gap_goal="GOAL_UNITS")
    assert standing.gap_of(job) == ("10.0%", "in fleet cost")
    assert standing.best_of(job) == "4 units at cost 14, 2 tasks"


def test_a_job_without_maintenance_shows_no_tasks():
    job = Job(best={"units": 4}, problem={"rules": {"maintenance_mode": "MAINTENANCE_MODE_NONE"}})
    assert [goal.name for goal in Follower(job).curves().goals] == ["Uncovered trains", "Units", "Empty km"]
    assert standing.best_of(job) == "4 units"
