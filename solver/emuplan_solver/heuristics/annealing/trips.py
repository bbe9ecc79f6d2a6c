"""What the links of a draft make of each trip: the cost of its formation, and the rules that it breaks."""

from emuplan_solver.heuristics.annealing.moves import Move
from emuplan_solver.heuristics.annealing.violations import Trial
from emuplan_solver.railway.goals import Goal
from emuplan_solver.railway.links import Link
from emuplan_solver.railway.measures import UNLIMITED
from emuplan_solver.railway.problem import PAIR, TRAIN, UNIT, Railway
from emuplan_solver.railway.timing import shortfall, spare_after
from emuplan_solver.state.duties import VIOLATION
from emuplan_solver.support.arrays import NONE, Floats, Ints
from emuplan_solver.support.compiled import first_at_least, kernel, large_step, step

_HARD_TO_MEND = 1000  # violations that a broken formation or through train counts as


@step
def uncovered_cost(railway: Railway, weights: Floats, run: int) -> float:
    demand = railway.trips.missing_seats[railway.trips.first[railway.runs.trip[run]]]
    changed, missed = railway.runs.previous[run] != NONE, railway.runs.missed[run]
    count = (
        railway.trips.least_units[railway.runs.trip[run]]
        if railway.runs.kind[run] == UNIT
        else missed != NONE
    )
    return float(
        weights[missed] * count + weights[Goal.SEATS.value] * demand + weights[Goal.CHANGES.value] * changed
    )


@kernel
def all_trip_violations(railway: Railway, trial: Trial, weights: Floats, trips: Ints) -> int:
    """`trial.judged` must be set for all trips."""
    return _judge(railway, trial, weights, trips)[1]


@step
def trips_around(
    railway: Railway, trial: Trial, move: Move, count: int, weights: Floats
) -> tuple[float, int]:
    """The cost and the violations of the trips that a move's links leave or reach, before it or after."""
    found = 0
    for k in range(count):
        for run in move.run[k], move.links[k]["successor"], trial.now.links[move.run[k]]["successor"]:
            if run != NONE and not trial.judged[railway.runs.trip[run]]:
                trial.seen[found], trial.judged[railway.runs.trip[run]] = railway.runs.trip[run], True
                found += 1
    judgement = _judge(railway, trial, weights, trial.seen[:found])
    for trip in trial.seen[:found]:
        trial.judged[trip] = False
    return judgement


@large_step
def _judge(railway: Railway, trial: Trial, weights: Floats, trips: Ints) -> tuple[float, int]:
    cost, violations = 0.0, 0
    for trip in trips:
        splits, joins = _parts(railway, trial, trip, True), _parts(railway, trial, trip, False)
        cost += (
            weights[Goal.COUPLINGS.value]
            * (splits + joins)
            * (railway.runs.kind[trial.now.first_run[trip]] == TRAIN)
        )
        too_tight, seconds = _tight_turns(railway, trial, trip, splits, joins)
        cost, violations = cost + weights[Goal.BUFFER.value] * seconds, violations + too_tight
        if not railway.trips.plain[trip]:
            units, formation = _formation(railway, trial, trip)
            run = trial.now.first_run[trip]
            if formation == NONE or not units:
                cost += uncovered_cost(railway, weights, run)
            else:
                cost += weights[Goal.SEATS.value] * railway.trips.missing_seats[formation]
                cost += weights[Goal.DISTANCE.value] * (units - 1) * railway.runs.distance[run]
            cost += weights[Goal.CHANGES.value] * _missed(
                railway, trial, trip, railway.connections.previous, False
            )
            parted = (units > 0) * _missed(railway, trial, trip, railway.connections.through, True)
            violations += _HARD_TO_MEND * ((formation == NONE) + parted)
    return cost, violations * VIOLATION


@step
def _parts(railway: Railway, trial: Trial, trip: int, leaving: bool) -> int:
    """1 if the trip's units leave it by several ways, or else come to it so."""
    now, seen = trial.now, UNLIMITED
    for run in range(now.first_run[trip], now.first_run[trip + 1]):
        other = now.links[run]["successor"] if leaving else now.predecessor[run]
        if other != NONE:
            depot = now.links[run if leaving else other]["depot"]
            way = railway.runs.trip[other] if depot == NONE else -1 - railway.depots.site[depot]
            if seen not in (UNLIMITED, way):
                return 1
            seen = way
    return 0


@step
def _tight_turns(railway: Railway, trial: Trial, trip: int, splits: int, joins: int) -> tuple[int, int]:
    """The links that lack the time for coupling, and the seconds that it takes of the buffers. A link between
    two judged trips counts at the first."""
    now, trips, count, seconds = trial.now, railway.trips, 0, 0
    for run in range(now.first_run[trip], now.first_run[trip + 1]):
        if now.links[run]["successor"] != NONE:
            onward = railway.runs.trip[now.links[run]["successor"]]
            before = railway.runs.trip[now.predecessor[run]]
            needed = (
                splits * trips.split_time[trip]
                + _parts(railway, trial, onward, False) * trips.join_time[onward]
            )
            count, seconds = _add_coupling(railway, now.links[run], needed, count, seconds)
            if now.predecessor[run] != NONE and not trial.judged[before]:
                needed = (
                    _parts(railway, trial, before, True) * trips.split_time[before]
                    + joins * trips.join_time[trip]
                )
                link = now.links[now.predecessor[run]]
                count, seconds = _add_coupling(railway, link, needed, count, seconds)
    return count, seconds


@step
def _add_coupling(railway: Railway, link: Link, needed: int, count: int, seconds: int) -> tuple[int, int]:
    buffer = railway.runs.buffer[link["successor"]]
    spare = spare_after(needed, link["spare"], link["depot"] == NONE)
    return count + (spare < 0), seconds + shortfall(buffer, spare) - shortfall(buffer, link["spare"])


@step
def _formation(railway: Railway, trial: Trial, trip: int) -> tuple[int, int]:
    """The trip's number of units, and the formation that they make, or NONE."""
    now, units, total = trial.now, trial.units, 0
    for choice in range(len(units)):
        units[choice] = 0
    for run in range(now.first_run[trip], now.first_run[trip + 1]):
        units[railway.runs.choice[run]] += now.links[run]["successor"] != NONE
        total += now.links[run]["successor"] != NONE
    for formation in range(railway.trips.first[trip], railway.trips.first[trip + 1]):
        for choice in range(len(units)):
            if railway.trips.units[formation, choice] != units[choice]:
                break
        else:
            return total, formation
    return total, NONE


@step
def _missed(railway: Railway, trial: Trial, trip: int, pairs: Ints, by_turn: bool) -> int:
    """Those of the pairs from this trip that none of its units makes."""
    now, missed = trial.now, 0
    for pair in pairs[first_at_least(pairs, trip * PAIR) : first_at_least(pairs, (trip + 1) * PAIR)]:
        made = False
        for link in now.links[now.first_run[trip] : now.first_run[trip + 1]]:
            if link["successor"] != NONE and (link["depot"] == NONE or not by_turn):
                made |= railway.runs.trip[link["successor"]] == pair % PAIR
        missed += not made
    return missed
