"""The plain integer flow model of formations, after Schrijver (1993).

Each fleet flows round a network of stations and times, and each run picks one of its formations.
"""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations_with_replacement, pairwise
from typing import NamedTuple

from emuplan.v1.problem_pb2 import Problem, Train, UnitType

DAY = 86_400

# A factor for each variable.
Terms = dict[int, float]
# A type and a company.
_Fleet = tuple[str, str]


@dataclass
class FlowProgram:
    """Whole variables from 0 to `upper`. A row has its least and its greatest value."""

    upper: list[float] = field(default_factory=list)
    rows: list[tuple[Terms, float, float]] = field(default_factory=list)
    uncovered_runs: Terms = field(default_factory=dict)
    missing_seats: Terms = field(default_factory=dict)
    fleet_cost: Terms = field(default_factory=dict)

    def variable(self, upper: float = math.inf) -> int:
        self.upper.append(upper)
        return len(self.upper) - 1


class _Run(NamedTuple):
    train: Train
    # The turnaround counts as part of the run, so a unit is free from the moment when it arrives.
    claimed: int
    departure: int
    arrival: int
    uncovered: int
    # The variables of its formations, each with its units of that fleet.
    units: dict[_Fleet, Terms]


class _Arc(NamedTuple):
    origin: str
    start: int
    destination: str
    end: int
    units: Terms


def flow_program(problem: Problem, *, only_best_seated: bool) -> FlowProgram:
    """With `only_best_seated`, every run must be covered by a formation that misses the fewest seats."""
    if reason := why_it_would_mislead(problem):
        raise ValueError(reason)
    program, period = FlowProgram(), (problem.rules.period_days or 1) * DAY
    runs = list(_runs(problem, program, only_best_seated))
    arcs: dict[_Fleet, list[_Arc]] = defaultdict(list)
    for run in runs:
        for fleet, units in run.units.items():
            arcs[fleet].append(_Arc(run.train.origin, run.claimed, run.train.destination, run.arrival, units))
    through = list(_through_arcs(problem, program, runs, period))
    moves = _moves(problem)
    for own in arcs.values():
        own += list(_move_arcs(problem, own, moves, program, period))
    for fleet, arc in through:
        arcs[fleet].append(arc)

    limits = {(limit.emu_type, limit.company): limit.units for limit in problem.fleet_limits}
    costs = {kind.id: kind.cost or 1 for kind in problem.unit_types}
    for fleet, own in arcs.items():
        size = program.variable(limits.get(fleet, math.inf))
        program.fleet_cost[size] = costs.get(fleet[0], 1)
        program.rows.append(({**_circulate(own, program, period), size: -1}, 0, 0))
    return program


def why_it_would_mislead(problem: Problem) -> str:
    """Empty if it would not. Such rules are there to change the answer, and a flow would pass over them."""
    if problem.required_connections or problem.forbidden_connections:
        return "a flow cannot keep required or forbidden connections"
    if any(station.no_coupling for station in problem.stations):
        return "a flow couples at every station"
    return "" if problem.depots else "a flow needs no depots, and this problem has none"


def _seconds(clock: str) -> int:
    return sum(int(part) * unit for part, unit in zip(clock.split(":"), (3600, 60, 1), strict=False))


def _turnaround(problem: Problem, station: str) -> int:
    own = (
        s.turnaround_minutes for s in problem.stations if s.id == station and s.HasField("turnaround_minutes")
    )
    usual = problem.rules.turnaround_minutes if problem.rules.HasField("turnaround_minutes") else 15
    return round(60 * next(own, usual))


def _runs(problem: Problem, program: FlowProgram, only_best_seated: bool) -> Iterator[_Run]:
    rules, kinds = problem.rules, {kind.id: kind for kind in problem.unit_types}
    for train in problem.timetable.trains:
        departure, arrival = _seconds(train.departure), _seconds(train.arrival)
        duration = arrival - departure if arrival > departure else (arrival - departure) % DAY
        turnaround = _turnaround(problem, train.origin)
        choices = [(_missing(train, units), units) for units in _formations(train, kinds, rules.max_units)]
        if only_best_seated:
            least = min(missing for missing, _ in choices)
            choices = [(missing, units) for missing, units in choices if missing == least]
        for day in train.days or range(rules.period_days or 1):
            leaves, uncovered = departure + day * DAY, program.variable(0 if only_best_seated else 1)
            run = _Run(train, leaves - turnaround, leaves, leaves + duration, uncovered, defaultdict(dict))
            program.uncovered_runs[uncovered] = 1
            missing_by_choice: Terms = {uncovered: _missing(train, ())}
            for missing, units in choices:
                chosen = program.variable(1)
                missing_by_choice[chosen] = missing
                for name, count in Counter(kind.id for kind in units).items():
                    run.units[name, train.company][chosen] = count
            program.missing_seats |= missing_by_choice
            program.rows.append((dict.fromkeys(missing_by_choice, 1), 1, 1))
            yield run


def _formations(train: Train, kinds: Mapping[str, UnitType], usual_most: int) -> Iterator[Sequence[UnitType]]:
    names = train.emu_types or ([train.emu_type] if train.emu_type or not kinds else kinds)
    families: dict[tuple[str, str], list[UnitType]] = defaultdict(list)
    for kind in (kinds.get(name, UnitType(id=name)) for name in names):
        families[kind.family, "" if kind.family else kind.id].append(kind)
    fewest = train.min_units or 1
    room = train.max_length_m + 1e-6 if train.HasField("max_length_m") else math.inf
    for family in families.values():
        for count in range(fewest, (train.max_units or max(fewest, usual_most)) + 1):
            allowed = [kind for kind in family if count <= (kind.max_units or count)]
            formations = combinations_with_replacement(allowed, count)
            fitting = [units for units in formations if sum(kind.length_m for kind in units) <= room]
            if not fitting:
                break
            yield from fitting


def _missing(train: Train, units: Sequence[UnitType]) -> int:
    return sum(
        max(0, demand - sum(kind.seats.get(name, 0) for kind in units))
        for name, demand in train.demand.items()
    )


def _through_arcs(
    problem: Problem, program: FlowProgram, runs: list[_Run], period: int
) -> Iterator[tuple[_Fleet, _Arc]]:
    """A unit that stays with its train wins back the turnaround, so such an arc may lead back in time."""
    runs_of: dict[str, list[_Run]] = defaultdict(list)
    for run in runs:
        runs_of[run.train.id].append(run)
    # By a run, a fleet and an end of the run: the units that go through there, less all its units.
    excess: dict[tuple[int, _Fleet, str], Terms] = {}
    for first, second in dict.fromkeys((p.from_train, p.to_train) for p in problem.through_connections):
        for run in runs_of[first]:
            waits = [(later.departure - run.arrival) % period for later in runs_of[second]]
            onward = runs_of[second][waits.index(min(waits))]
            claimed = run.arrival + min(waits) - (onward.departure - onward.claimed)
            stays = {fleet: program.variable() for fleet in run.units if fleet in onward.units}
            program.rows.append((dict.fromkeys([run.uncovered, *stays.values()], 1), 1, math.inf))
            for fleet, units in stays.items():
                for which, end in ((run, "arrival"), (onward, "departure")):
                    less_all = {k: -count for k, count in which.units[fleet].items()}
                    excess.setdefault((which.uncovered, fleet, end), less_all)[units] = 1
                yield (
                    fleet,
                    _Arc(run.train.destination, run.arrival, onward.train.origin, claimed, {units: 1}),
                )
    program.rows += [(terms, -math.inf, 0) for terms in excess.values()]


class _Move(NamedTuple):
    seconds: int
    # The clock time that the unit must wait for on the way, if any.
    night: int | None

    def end(self, start: int, turnaround: int) -> int:
        wait = 0 if self.night is None else (self.night - start) % DAY - turnaround
        return start + max(self.seconds, wait)


def _moves(problem: Problem) -> dict[tuple[str, str], list[_Move]]:
    """The quickest ways between two stations without passengers: an empty run, and through a depot."""
    rules = problem.rules
    longest = rules.max_empty_run_minutes if rules.HasField("max_empty_run_minutes") else math.inf
    empty = {
        (r.origin, r.destination): round(60 * r.minutes) for r in problem.empty_runs if r.minutes <= longest
    }
    ways = [(ends, _Move(seconds, None)) for ends, seconds in empty.items()]
    for depot in problem.depots:
        night = None if depot.daytime_maintenance else _seconds(rules.night or "03:00")
        access = {way.station: round(60 * way.minutes) for way in depot.access}
        ins = [*access.items(), *((a, time + access[b]) for (a, b), time in empty.items() if b in access)]
        outs = [*access.items(), *((b, time + access[a]) for (a, b), time in empty.items() if a in access)]
        ways += [((a, b), _Move(to + fro, night)) for a, to in ins for b, fro in outs if a != b]
    quickest: dict[tuple[str, str], dict[int | None, _Move]] = defaultdict(dict)
    for ends, move in sorted(ways, key=lambda way: way[1].seconds):
        quickest[ends].setdefault(move.night, move)
    return {ends: list(moves.values()) for ends, moves in quickest.items()}


def _move_arcs(
    problem: Problem,
    trains: list[_Arc],
    moves: Mapping[tuple[str, str], list[_Move]],
    program: FlowProgram,
    period: int,
) -> Iterator[_Arc]:
    """Of the arrivals that reach one departure first, the last takes along the units of the others."""
    arrivals: dict[str, set[int]] = defaultdict(set)
    claims: dict[str, set[int]] = defaultdict(set)
    for arc in trains:
        arrivals[arc.destination].add(arc.end % period)
        claims[arc.origin].add(arc.start % period)
    for (origin, destination), ways in moves.items():
        times, turnaround = sorted(claims[destination]), _turnaround(problem, destination)
        latest = {}
        for start in sorted(arrivals[origin]) if times else ():
            laps, ready = divmod(min(way.end(start, turnaround) for way in ways), period)
            more, k = divmod(bisect_left(times, ready), len(times))
            latest[(laps + more) * period + times[k]] = start
        for end, start in latest.items():
            yield _Arc(origin, start, destination, end, {program.variable(): 1})


def _circulate(arcs: list[_Arc], program: FlowProgram, period: int) -> Terms:
    """Adds the stock at each station and the balances. Gives the units that pass the end of the period."""
    times: dict[str, set[int]] = defaultdict(set)
    for arc in arcs:
        times[arc.origin].add(arc.start % period)
        times[arc.destination].add(arc.end % period)
    stock = [
        _Arc(station, start, station, end, {program.variable(): 1})
        for station, events in times.items()
        for start, end in pairwise([*sorted(events), min(events) + period])
    ]
    balances: dict[tuple[str, int], Terms] = defaultdict(lambda: defaultdict(float))
    passing: Terms = defaultdict(float)
    for arc in (*arcs, *stock):
        for variable, count in arc.units.items():
            balances[arc.origin, arc.start % period][variable] -= count
            balances[arc.destination, arc.end % period][variable] += count
            passing[variable] += count * (arc.end // period - arc.start // period)
    program.rows += [(dict(terms), 0, 0) for terms in balances.values()]
    return {variable: count for variable, count in passing.items() if count}
