"""Progress in a pipe and on a terminal."""

import sys

from emuplan.v1.solve_pb2 import Progress
from emuplan_cli.schedule.goals import Scope
from emuplan_cli.text.progress import describe_progress, progress_display
from tests.cli.small_plans import converging


def test_compilation_is_announced_once_and_a_log_is_not_flooded(capsys):
    with progress_display("") as display:
        for _ in range(50):
            kernels = {"ready_kernels": 3, "kernels": 14}
            display.show(Progress(stage="STAGE_COMPILING", elapsed_seconds=4, compilation=kernels))
    announcement, line = capsys.readouterr().err.splitlines()
    assert "once for each installation" in announcement
    assert line == "   4.0 s  compiling: 3 of 14 kernels ready"


def test_a_bound_is_shown_only_where_the_count_is_not_proven():
    best = {"units": 154, "maintenance_tasks": 82, "empty_km": 11544.2}
    progress = Progress(stage="STAGE_DIVING", best=best, bounds={"units": 154, "maintenance_tasks": 80})
    expected = "diving: uncovered 0, units 154, tasks 82 (bound 80), empty km 11,544"
    assert describe_progress(progress) == expected


def test_formations_add_their_goals_to_the_progress(capsys):
    best = {"missing_seats": 40, "fleet_cost": 88, "units": 22, "coupled_km": 900, "couplings": 7}
    state = {"best": best, "bounds": {"fleet_cost": 80, "units": 16}, "gap": 0.09, "gap_goal": "GOAL_UNITS"}
    with progress_display("", Scope(demand=True, costs=True, coupling=True)) as display:
        display.show(Progress(**state, relaxation={"goal": "GOAL_MISSING_SEATS", "value": 41}))
    assert capsys.readouterr().err.split(": ", 1)[1].split("; ")[:3] == [
        "uncovered 0, missing seats 40, fleet cost 88 (bound 80), units 22, "
        "empty km 0, coupled km 900, couplings 7",
        "gap 9.0% in fleet cost",
        "missing seats at round 0: master 41.00, no bound yet",
    ]


def test_a_pipe_hears_of_every_stage_with_its_gap_relaxation_and_dive(capsys):
    state = {"best": {"units": 5, "maintenance_tasks": 10}, "gap": 0.1, "gap_goal": "GOAL_MAINTENANCE_TASKS"}
    dive = {"depth": 3, "fixed_routes": 2, "fixed_runs": 9, "runs": 47, "fixed_connections": 1}
    with progress_display("Ctrl-C") as display:
        display.show(Progress(stage="STAGE_COLUMN_GENERATION", **state, **converging()[-1]))
        display.show(
            Progress(stage="STAGE_DIVING", elapsed_seconds=99, dive=dive, **state, **converging()[-1])
        )
    generating, diving = (line.split("; ")[1:-1] for line in capsys.readouterr().err.splitlines())
    assert generating == ["gap 10.0% in tasks", "tasks at round 7: master 8.50, bound 8.50"]
    assert diving[1:] == ["dive depth 3: fixed 2 routes with 9 of 47 runs, and 1 connection"]


def test_a_terminal_gets_the_chart_and_hears_once_of_ctrl_c_in_a_long_search(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    for name, value in {"TERM": "xterm", "COLUMNS": "80", "LINES": "24"}.items():
        monkeypatch.setenv(name, value)

    def screen(seconds_a_round):
        with progress_display("Ctrl-C keeps it.") as display:
            for one in converging():
                display.show(Progress(elapsed_seconds=seconds_a_round * one["iteration"], best={}, **one))
        return capsys.readouterr().err

    assert "Ctrl-C" not in screen(1)
    shown = screen(5)
    assert shown.count("Ctrl-C keeps it.") == 1
    assert "round 1" in shown and "master 8.50" in shown


def test_a_stage_of_a_newer_server_is_still_shown():
    assert (
        describe_progress(Progress(stage=99, bounds={"units": 9}))
        == "searching: no plan yet, at least 9 units"
    )
