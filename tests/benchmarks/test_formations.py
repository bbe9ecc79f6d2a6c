import subprocess
import sys

from benchmarks.formations import Timing, compare, time_flow
from benchmarks.processes import ROOT, Limits
from emuplan_cli.files.json_files import write_message
from tests.oracle.sketches import depot, problem

SHUTTLE = ["out A B 08:00 10:00 300", "back B A 11:00 13:00 300"], [depot("D", "A 10 5")]


def test_the_command_prints_a_row_for_each_solver(tmp_path):
    write_message(tmp_path / "shuttle.json", problem(*SHUTTLE))
    command = [sys.executable, "-m", "benchmarks.formations", tmp_path / "shuttle.json"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    rows = [line[2:-2].split(" | ") for line in done.stdout.splitlines()[2:]]
    assert [row[2:6] for row in rows] == [[solver, "0", "0", "1"] for solver in ("emuplan", "SCIP", "HiGHS")]
    assert all(float(row[6]) >= 0 for row in rows)


def test_only_times_to_the_same_counts_have_a_ratio():
    ours = Timing((0, 0, 80), 2.0)
    assert compare(ours, Timing((0, 0, 80), 5.0)) == ("2.50", "")
    assert compare(ours, Timing((0, 0, 79), 5.0)) == ("–", "lower, with fewer rules")
    assert compare(ours, Timing((0, 0, 81), 5.0)) == ("–", "emuplan's plan beats this proof")
    assert compare(ours, Timing((0, 0, 81), None)) == ("–", "")


def test_a_problem_with_connection_rules_is_refused():
    timing = time_flow(problem(*SHUTTLE, forbidden=["out back"]), Limits(60, 1, 2 * 10**9), "SCIP")
    assert timing == Timing(note="refused: a flow cannot keep required or forbidden connections")
