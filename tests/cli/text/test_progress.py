"""Progress in a pipe."""

from emuplan.v1.solve_pb2 import Progress
from emuplan_cli.text.progress import describe_progress, progress_display


def test_compilation_is_announced_once_and_a_log_is_not_flooded(capsys):
    with progress_display("") as display:
        for _ in range(50):
            display.show(Progress(stage="STAGE_COMPILING"))
    announcement, line = capsys.readouterr().err.splitlines()
    assert "once for each installation" in announcement
    assert line == "   0.0 s  compiling: no plan yet; 0 columns, 0 nodes"


def test_a_bound_is_shown_only_where_the_count_is_not_proven():
    best = {"units": 154, "maintenance_tasks": 82, "empty_km": 11544.2}
    progress = Progress(stage="STAGE_DIVING", best=best, bounds={"units": 154, "maintenance_tasks": 80})
    expected = "diving: uncovered 0, units 154, tasks 82 (bound 80), empty km 11,544"
    assert describe_progress(progress) == expected


def test_a_stage_of_a_newer_server_is_still_shown():
    assert (
        describe_progress(Progress(stage=99, bounds={"units": 9}))
        == "searching: no plan yet, at least 9 units"
    )
