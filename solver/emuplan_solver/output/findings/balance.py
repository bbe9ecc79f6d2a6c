"""Stations where units pile up or run out, and the empty runs that would mend that.

Each arrival must hand its unit to one departure: at the same station, after an empty run, or by way of a
depot. A maximum flow of such handovers, with the times ignored, leaves over just what no plan can mend.
"""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, dijkstra, maximum_flow

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1 import problem_pb2
from emuplan_solver.output.findings.case import Case, grouped
from emuplan_solver.support.arrays import Ints, ints
from emuplan_solver.support.words import counted


class _Balance(NamedTuple):
    """By station. A surplus of arrivals is positive, and one of departures negative."""

    surplus: Ints
    unmended: Ints
    residual: csr_array  # over the arrivals, the departures and then the depots


def find_imbalances(case: Case, problem: problem_pb2.Problem) -> Iterator[pb.Finding]:
    whole = _balance(case, np.arange(len(case.runs.train)))
    blamed = _blame(case, whole, case.uncovered)
    for station, runs in blamed.items():
        yield _describe(case, whole, station, runs, "")
    yield from _find_missing_runs(case, problem, whole, blamed)


def find_knock_on_imbalances(case: Case, impossible: set[int]) -> Iterator[pb.Finding]:
    """The imbalances that come of losing the runs that no route can hold."""
    open_runs = set(case.unexplained())
    if not impossible or not open_runs:
        return
    every = np.arange(len(case.runs.train))
    whole, rest = _balance(case, every), _balance(case, np.setdiff1d(every, list(impossible)))
    for station, runs in _blame(case, rest, [run for run in case.uncovered if run not in impossible]).items():
        if rest.unmended[station] != whole.unmended[station] and open_runs.intersection(runs):
            yield _describe(case, rest, station, runs, "Without the trains that no route can hold, ")


def _balance(case: Case, runs: Ints) -> _Balance:
    count, turns, legs_in, legs_out = len(case.problem.stations), case.turns, case.legs_in, case.legs_out
    arrivals = np.bincount(case.runs.destination[runs], minlength=count)
    departures = np.bincount(case.runs.origin[runs], minlength=count)
    surplus, station = arrivals - departures, np.arange(count)
    source = 2 * count + len(case.problem.depots)
    sink = source + 1
    # It starts from the handovers within each station, so what is left over stays where the surplus is.
    arcs: list[tuple[Any, ...]] = [
        (source, station, np.maximum(surplus, 0)),
        (count + station, sink, np.maximum(-surplus, 0)),
        (count + station, station, np.minimum(arrivals, departures)),
        (turns.station, count + turns.place, len(runs)),
        (legs_in.station, 2 * count + legs_in.place, len(runs)),
        (2 * count + legs_out.place, count + legs_out.station, len(runs)),
    ]
    tail, head, room = map(np.concatenate, zip(*(np.broadcast_arrays(*arc) for arc in arcs), strict=True))
    graph = csr_array((room.astype(np.int32), (tail, head)), (sink + 1, sink + 1))
    left: Any = graph - maximum_flow(graph, source, sink).flow
    unmended = left[[source], :count].toarray()[0] - left[count : 2 * count, [sink]].toarray()[:, 0]
    return _Balance(surplus, ints(unmended), left[:source, :source] > 0)


def _blame(case: Case, balance: _Balance, uncovered: list[int]) -> dict[int, list[int]]:
    """For each station out of balance, a chain of uncovered runs for each unit too many or too few."""
    count, blamed = len(case.problem.stations), {}
    for sign, near, far, offset, ways in (
        (1, case.runs.destination, case.runs.origin, 0, balance.residual),
        (-1, case.runs.origin, case.runs.destination, count, balance.residual.T.tocsr()),
    ):
        free = grouped(uncovered, near)
        ends = balance.unmended * sign < 0
        for candidates in free.values():
            candidates.sort(key=lambda run: bool(ends[far[run]]))  # noqa: B023
        for station in np.flatnonzero(balance.unmended * sign > 0).tolist():
            # The plan may have moved the surplus to any station that shares its ways.
            joined = breadth_first_order(ways, offset + station, return_predecessors=False) - offset
            sharing = joined[(joined >= 0) & (joined < count)].tolist()
            runs: list[int] = []
            for _ in range(abs(balance.unmended[station])):
                at = next((other for other in sharing if free[other]), station)
                while free[at] and not ends[at]:
                    runs.append(free[at].pop())
                    at = int(far[runs[-1]])
            blamed[station] = runs
    return blamed


def _describe(case: Case, balance: _Balance, station: int, runs: list[int], preface: str) -> pb.Finding:
    name, surplus = case.problem.stations[station], int(balance.surplus[station])
    one = abs(surplus) == 1
    arrive, leave = ("arrives at", "leaves") if one else ("arrive at", "leave")
    trains = f"{preface}{abs(surplus)} more {'train' if one else 'trains'}"
    if surplus > 0:
        message = f"{trains} {arrive} {name} than {leave} it"
    else:
        message = f"{trains} {leave} {name} than {'arrives' if one else 'arrive'}"
    if case.rules.period_days > 1:
        message += f" in {case.rules.period_days} days"
    if mended := abs(surplus - int(balance.unmended[station])):
        message += f", and the existing empty runs and legs make up for only {mended} of them"
    return case.finding(pb.FINDING_KIND_STATION_IMBALANCE, message, runs, station=name, count=surplus)


def _find_missing_runs(
    case: Case, problem: problem_pb2.Problem, balance: _Balance, blamed: dict[int, list[int]]
) -> Iterator[pb.Finding]:
    names = case.problem.stations
    spare = Counter({s: int(balance.unmended[s]) for s in blamed if balance.unmended[s] > 0})
    short = Counter({s: -int(balance.unmended[s]) for s in blamed if balance.unmended[s] < 0})
    if not spare:
        return
    # No usable run joins a spare unit to a shortage, so one that is listed must be too slow.
    too_slow = {(run.origin, run.destination): run.minutes for run in problem.empty_runs}
    distances = _distances(case, list(spare), list(short))
    pairs = [((names[a], names[b]) not in too_slow, distances[a, b], a, b) for a in spare for b in short]
    for *_, origin, destination in sorted(pairs):
        if not (count := min(spare[origin], short[destination])):
            continue
        spare[origin] -= count
        short[destination] -= count
        ends = names[origin], names[destination]
        period = "a day" if case.rules.period_days == 1 else f"in {case.rules.period_days} days"
        message = f"{counted(count, 'empty run')} {period} from {ends[0]} to {ends[1]} would "
        whole = balance.unmended[origin] == count == -balance.unmended[destination]
        message += "balance both stations" if whole else "lessen the imbalance of both"
        if ends in too_slow:
            limit = problem.rules.max_empty_run_minutes
            message += f"; the listed one takes {too_slow[ends]:g} min, and the rules allow {limit:g}"
        runs = sorted(set(blamed[origin]) & set(blamed[destination])) or blamed[origin]
        yield case.finding(
            pb.FINDING_KIND_MISSING_EMPTY_RUN, message, runs, station=ends[0], to_station=ends[1], count=count
        )


def _distances(case: Case, origins: list[int], destinations: list[int]) -> dict[tuple[int, int], float]:
    """How far apart stations are along the lines that the fleet's trains use."""
    runs, count = case.runs, len(case.problem.stations)
    order = np.argsort(runs.distance, kind="stable")
    shortest = order[np.unique((runs.origin * count + runs.destination)[order], return_index=True)[1]]
    lines = csr_array(
        (runs.distance[shortest] + 1.0, (runs.origin[shortest], runs.destination[shortest])), (count, count)
    )
    table = dijkstra(lines, directed=False, indices=origins)[:, destinations].tolist()
    return {
        (a, b): km
        for a, row in zip(origins, table, strict=True)
        for b, km in zip(destinations, row, strict=True)
    }
