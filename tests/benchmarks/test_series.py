import subprocess
import sys

from benchmarks.checkouts import environment
from benchmarks.outcomes import Outcome
from benchmarks.series import COLUMNS, Series, speed_ratio
from emuplan.v1.plan_pb2 import Plan


def solved(seconds, tasks=5, km=100, km_bound=100):
    """Five tasks are proven, and more are not."""
    bounds = {"units": 9, "maintenance_tasks": 5, "empty_km": km_bound}
    best = {"units": 9, "maintenance_tasks": tasks, "empty_km": km}
    search = {
        "history": [{"elapsed_seconds": seconds, "best": best, "bounds": bounds}],
        "elapsed_seconds": 2 * seconds,
    }
    reason = "STOP_REASON_COMPLETED" if tasks == 5 else "STOP_REASON_TIME_LIMIT"
    return Outcome(Plan(**best, bounds=bounds, search=search, stop_reason=reason), peak_bytes=tasks * 10**8)


def test_a_series_shows_its_medians_and_its_worst_cases():
    series = Series([solved(4, km=90, km_bound=60), solved(3, tasks=6), solved(1, km=120)], time_limit=60)
    assert dict(zip(COLUMNS, series.cells(), strict=True)) == {
        "Proven": "2 of 3",
        "Proof, median (s)": "4.00",
        "Proof, worst (s)": "> 60",
        "Total, median (s)": "8.00",
        "Total, worst (s)": "> 60",
        "Uncovered": "0",
        "Units": "9",
        "Tasks": "6 (≥ 5)",
        "Empty km": "90 (≥ 60, 50.0%)",
        "Buffer (min)": "–",
        "Peak MB": "600",
    }


def test_an_unfinished_run_counts_as_the_time_limit_and_marks_the_ratio():
    quick, slow, unfinished = (
        Series([solved(1), last], time_limit=64).proofs for last in (solved(1), solved(9), solved(1, tasks=6))
    )
    assert speed_ratio(quick, slow) == "3.00"
    assert speed_ratio(quick, unfinished) == "> 8.00"
    assert speed_ratio(unfinished, slow) == "< 0.38"
    assert speed_ratio(unfinished, unfinished) == "~ 1.00"


def test_another_checkout_is_imported_before_the_installed_one(tmp_path):
    (tmp_path / "solver/emuplan_solver").mkdir(parents=True)
    (tmp_path / "solver/emuplan_solver/__init__.py").write_text("print('the other one')")
    command = [sys.executable, "-c", "import emuplan_solver"]
    assert subprocess.check_output(command, env=environment(tmp_path), text=True) == "the other one\n"
