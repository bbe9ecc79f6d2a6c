"""Uncovered trains that required or forbidden connections bear on."""

from collections.abc import Iterator

import numpy as np

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.arrays import NONE, ints
from emuplan_solver.findings.case import Case, grouped
from emuplan_solver.moves import next_time, turn_end


def find_undrivable(case: Case) -> Iterator[pb.Finding]:
    """Runs from which no unit can get to the train that must follow."""
    required = case.problem.railway.connections.required
    bound = [run for run in case.uncovered if required[case.runs.train[run]] != NONE]
    for train, runs in grouped(bound, case.runs.train).items():
        if stuck := [run for run in runs if not _can_follow(case, run, int(required[train]))]:
            message = (
                f"A required connection puts train {case.problem.trains[required[train]]} after "
                f"{case.name(stuck)}, but no turn, stabling or maintenance joins them"
            )
            yield case.finding(pb.FINDING_KIND_CONNECTION_RULE, message, stuck)


def _can_follow(case: Case, run: int, train: int) -> bool:
    railway, runs = case.problem.railway, case.runs
    onward = np.flatnonzero(runs.train == train)
    here, there = runs.destination[run], runs.origin[onward[0]]
    between = (railway.legs_in.number[here] > 0) & (railway.legs_out.number[there] > 0)
    if (between & (case.maintains | case.stables)).any():
        return True
    if not (turn := railway.turns.number[here, there]):
        return False
    earliest = runs.arrival[run] + railway.turns.duration[turn - 1] + runs.turnaround[onward]
    leaves = next_time(case.rules, runs.departure[onward], earliest)
    return bool((leaves <= turn_end(case.rules, runs.arrival[run])).any())


def find_restrictions(case: Case, runs: list[int]) -> Iterator[pb.Finding]:
    rules = case.problem.railway.connections
    bound = np.flatnonzero(rules.required != NONE)
    named = np.concatenate([bound, rules.required[bound], *np.divmod(rules.forbidden, len(rules.required))])
    if restricted := ints(runs)[np.isin(case.runs.train[runs], named)].tolist():
        message = (
            f"Required or forbidden connections restrict what runs before or after {case.name(restricted)}; "
            "lifting them may cover more"
        )
        yield case.finding(pb.FINDING_KIND_CONNECTION_RULE, message, restricted)
