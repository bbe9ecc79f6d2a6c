from benchmarks.outcomes import Outcome, ratio
from benchmarks.run import compare
from emuplan.v1.plan_pb2 import Plan

COUNTS = ("uncovered_trains", "units", "maintenance_tasks")


def outcome(*history):
    """Each moment is (seconds, the best plan's counts, the bounds)."""
    moments = [
        {
            "elapsed_seconds": time,
            "best": dict(zip(COUNTS, best, strict=True)),
            "bounds": dict(zip(COUNTS, bounds, strict=True)),
        }
        for time, best, bounds in history
    ]
    _, units, tasks = history[-1][1]
    return Outcome(
        Plan(units=units, maintenance_tasks=tasks, bounds=moments[-1]["bounds"], search={"history": moments})
    )


PROVEN = outcome(
    (1, (2, 8, 4), (0, 0, 0)), (2, (0, 9, 6), (0, 9, 0)), (3, (0, 9, 5), (0, 9, 4)), (4, (0, 9, 5), (0, 9, 5))
)


def test_the_times_are_read_from_the_history():
    assert (PROVEN.first_seconds, PROVEN.complete_seconds, PROVEN.best_seconds, PROVEN.proof_seconds) == (
        1,
        2,
        3,
        4,
    )


def test_an_unfinished_search_shows_its_gap_and_gets_no_ratio():
    unfinished = outcome((2, (0, 9, 6), (0, 9, 4)))
    assert unfinished.cells()[:3] == ["0", "9", "6 (≥ 4)"]
    assert ratio(unfinished.proof_seconds, PROVEN.proof_seconds) == "–"


def test_a_better_baseline_and_a_false_proof_are_pointed_out():
    assert compare(outcome((2, (0, 9, 6), (0, 9, 4))), PROVEN) == "better than emuplan's plan"
    assert compare(PROVEN, outcome((2, (0, 9, 4), (0, 9, 3)))) == "one plan beats the other's proof"
    assert compare(PROVEN, PROVEN) == ""
