"""The memory that a search needs for its first plan, which grows with the moves open to each train run.
The search has a run of its own for each type that a train admits.

The figures are about three quarters of what the solver was measured to take, so that a problem is refused
only if it has no chance. One that passes is still held to the limit as it runs.
"""

from collections import Counter, defaultdict
from typing import NamedTuple

from emuplan.v1.problem_pb2 import Problem
from emuplan_server.admission.days import planned_days
from emuplan_server.admission.duties import dated_ways
from emuplan_server.admission.formations import columns_of
from emuplan_server.admission.waits import single_turns
from emuplan_solver.validate import Admissions

_BYTES_PER_LEG = 650
_BYTES_PER_TURN = 250
_BYTES_PER_BYPASS = 200
_BYTES_PER_COLUMN = 600
_BYTES_PER_DATED_WAY = 450


class Need(NamedTuple):
    field: str
    cause: str
    bytes: int


def needs_of(problem: Problem) -> list[Need]:
    """For a problem that has passed validation."""
    period = planned_days(problem)
    runs = {train.id: len(train.days) or period for train in problem.timetable.trains}
    admissions = Admissions(problem)
    types = {train.id: admissions.of(train).types for train in problem.timetable.trains}
    departures, arrivals = Counter[str](), Counter[str]()
    for train in problem.timetable.trains:
        departures[train.origin] += runs[train.id] * len(types[train.id])
        arrivals[train.destination] += runs[train.id] * len(types[train.id])

    joined: dict[str, int] = defaultdict(int)  # by station: a bit for each depot
    for k, depot in enumerate(problem.depots):
        for entry in depot.access:
            joined[entry.station] |= 1 << k
    inward, outward, turns = joined.copy(), joined.copy(), 0
    has_limit = problem.rules.HasField("max_empty_run_minutes")
    for run in problem.empty_runs:
        if not has_limit or run.minutes <= problem.rules.max_empty_run_minutes:
            inward[run.origin] |= joined.get(run.destination, 0)
            outward[run.destination] |= joined.get(run.origin, 0)
            turns += arrivals[run.origin] * (run.destination in departures)
    legs = sum(count * inward[station].bit_count() for station, count in arrivals.items())
    legs += sum(count * outward[station].bit_count() for station, count in departures.items())
    bypasses = _bypasses(problem, runs, types) * max(legs // (2 * departures.total()), 1)
    single = single_turns(problem, admissions)
    columns = sum(columns_of(problem))
    formed = f"{columns} ways to form train runs, and to keep their units together over short turns"
    nights, own = dated_ways(problem, admissions, inward)
    return [
        Need("depots", f"{legs} ways between train runs and depots", legs * _BYTES_PER_LEG),
        Need("empty_runs", f"{turns} ways to follow a train run with an empty run", turns * _BYTES_PER_TURN),
        Need("forbidden_connections", f"{bypasses} ways round them", bypasses * _BYTES_PER_BYPASS),
        Need("timetable.trains", formed, columns * _BYTES_PER_COLUMN),
        Need("rules", f"{single} turns within a buffer or a platform limit", single * _BYTES_PER_TURN),
        Need("horizon", f"{nights} ways from a train run to a later night", nights * _BYTES_PER_DATED_WAY),
        Need("units", f"{own} ways for units that differ in bookings or home", own * _BYTES_PER_DATED_WAY),
    ]


def _bypasses(problem: Problem, runs: dict[str, int], types: dict[str, tuple[str, ...]]) -> int:
    """Within a fleet, each run that starts a forbidden pair is joined to each that ends one."""
    earlier = {pair.from_train for pair in problem.forbidden_connections}
    later = {pair.to_train for pair in problem.forbidden_connections}
    starts, ends = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
    for train in problem.timetable.trains:
        for name in types[train.id]:
            starts[name, train.company] += runs[train.id] * (train.id in earlier)
            ends[name, train.company] += runs[train.id] * (train.id in later)
    return sum(count * ends[fleet] for fleet, count in starts.items())
