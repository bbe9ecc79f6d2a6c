"""One fleet's uncovered runs, the ways that its units can take, and the words for them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from emuplan.v1 import plan_pb2, problem_pb2
from emuplan_solver.network.stabling import ways_through
from emuplan_solver.railway.parts import pooled
from emuplan_solver.railway.problem import Fleets, Problem, Railway
from emuplan_solver.railway.ways import WayList
from emuplan_solver.support.arrays import Flags, Ints, ints
from emuplan_solver.support.words import MOST_NAMED, named


class Case:
    """The trips of one pool of fleets, each as one run. Runs are numbered within it."""

    def __init__(
        self, problem: Problem, labels: list[str], railway: Railway, fleets: Ints, uncovered: Flags
    ) -> None:
        self.problem, self.labels, self.railway, self.fleets = problem, labels, railway, fleets
        self.runs, self.rules, pool = railway.runs, railway.rules, railway.runs.fleet[0]
        self.limits = Fleets(*(column[pool] for column in railway.fleets))
        self.uncovered: list[int] = np.flatnonzero(uncovered[self.runs.trip]).tolist()
        self.explained: set[int] = set()
        self.maintains: Flags = railway.depots.maintains[pool]
        self.stables: Flags = railway.depots.stabling_capacity > 0

        stations = len(problem.stations)
        arrived_at = np.bincount(self.runs.destination, minlength=stations) > 0
        left_from = np.bincount(self.runs.origin, minlength=stations) > 0
        turns, legs_in, legs_out = map(WayList.of, (railway.turns, railway.legs_in, railway.legs_out))
        self.by_sidings = ways_through(railway, railway.depots.sidings)
        # A stabling by day gets a unit from station to station as a turn does.
        turns = WayList(*map(np.append, turns, self.by_sidings)).merged()
        usable = self.maintains | self.stables
        self.turns = turns.only(arrived_at[turns.station] & left_from[turns.place])
        self.legs_in = legs_in.only(arrived_at[legs_in.station] & usable[legs_in.place])
        self.legs_out = legs_out.only(left_from[legs_out.station] & usable[legs_out.place])

    def unexplained(self) -> list[int]:
        return [run for run in self.uncovered if run not in self.explained]

    def finding(
        self, kind: "plan_pb2.FindingKind.ValueType", message: str, runs: Sequence[int], **fields: Any
    ) -> plan_pb2.Finding:
        """Makes a finding, and counts its runs as explained."""
        self.explained.update(runs)
        emu_type, company = self.problem.fleets[self.fleets[0]]
        emu_type = fields.pop("emu_type", emu_type if len(self.fleets) == 1 else "")
        if len(self.problem.fleets) > len(self.fleets) and (emu_type or company or len(self.fleets) == 1):
            message += (
                f" (fleet {' / '.join(part for part in (emu_type, company) if part) or 'without a name'})"
            )
        trains = dict.fromkeys(self.problem.trains[k] for k in self.runs.train[ints(sorted(runs))].tolist())
        return plan_pb2.Finding(
            kind=kind, message=message, trains=trains, emu_type=emu_type, company=company, **fields
        )

    def name(self, runs: Sequence[int]) -> str:
        names = [
            self.labels[self.runs.train[run]]
            + (f" on day {self.runs.day[run]}" if self.rules.period_days > 1 else "")
            for run in runs[:MOST_NAMED]
        ]
        return named("train", names, len(runs))


def open_cases(message: problem_pb2.Problem, problem: Problem, plan: plan_pb2.Plan) -> list[Case]:
    """A case for each pool that has runs uncovered, or short of seats."""
    if not plan.uncovered_runs and not plan.missing_seats:
        return []
    (railway, pool) = pooled(problem.railway)
    labels = [train.number or train.id for train in message.timetable.trains]
    left_out = {(run.train, run.day) for run in plan.uncovered_runs}
    uncovered = np.array([name in left_out for name in problem.trip_names()])
    return [
        Case(
            problem,
            labels,
            railway.only(np.flatnonzero(railway.runs.fleet == k)),
            np.flatnonzero(pool == k),
            uncovered,
        )
        for k in np.unique(railway.runs.fleet[uncovered | bool(plan.missing_seats)])
    ]


def grouped(runs: Iterable[int], key: Ints) -> dict[int, list[int]]:
    """The runs by their entries in `key`, such as by their origins."""
    groups: dict[int, list[int]] = defaultdict(list)
    for run in runs:
        groups[int(key[run])].append(run)
    return groups
