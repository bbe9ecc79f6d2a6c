import subprocess
import sys

from benchmarks.measure import measure_baseline
from benchmarks.processes import ROOT, Limits
from emuplan_cli.files.json_files import write_message
from tests.oracle.sketches import depot, problem

SHUTTLE = problem(["out A B 08:00 10:00 300", "back B A 11:00 13:00 300"], [depot("D", "A 10 5")])


def run(*arguments):
    command = [sys.executable, "-m", "benchmarks.run", *arguments, "--no-baselines"]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


def test_the_command_prints_a_row_with_the_goals_the_times_and_the_memory(tmp_path):
    write_message(tmp_path / "shuttle.json", SHUTTLE)
    done = run(tmp_path / "shuttle.json")
    assert done.returncode == 0, done.stderr
    header, _, row = (line[2:-2].split(" | ") for line in done.stdout.splitlines())
    cells = dict(zip(header, row, strict=True))
    assert row[:7] == ["shuttle", "2", "emuplan", "0", "1", "1", "10"]
    assert float(cells["Complete (s)"]) <= float(cells["Best (s)"]) <= float(cells["Proof (s)"])
    assert cells["Peak MB"] != "–"


def test_a_missing_file_is_named_before_anything_is_solved(tmp_path):
    done = run(tmp_path / "missing.json")
    assert (done.returncode, done.stdout) == (2, "")
    assert "missing.json" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_baseline_is_measured_in_a_process_of_its_own():
    outcome = measure_baseline(SHUTTLE, Limits(60, 1, 2 * 10**9), "scip")
    assert outcome.counts == (0, 1, 1)
    assert outcome.proof_seconds is not None
