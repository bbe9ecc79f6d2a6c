"""Changes the links of a plan in place, and keeps count of how far it is over its limits."""

from typing import NamedTuple

from emuplan_solver.heuristics.annealing.moves import Move, Rotations
from emuplan_solver.railway.links import Links
from emuplan_solver.railway.measures import DAY
from emuplan_solver.railway.problem import Railway
from emuplan_solver.state.circulation import Load
from emuplan_solver.support.arrays import NONE, Flags, Ints
from emuplan_solver.support.compiled import kernel, step

VIOLATION = 1000  # one, in whole numbers so that sums stay exact
NEVER_MAINTAINED = 2**40
# A route over a limit counts this much, and more with its excess, which shows the way back under it.
_OVER_LIMIT, _FOR_TWICE_THE_LIMIT = VIOLATION // 5, 4 * VIOLATION


class Trial(NamedTuple):
    now: Rotations
    load: Load
    seen: Ints  # room for the routes around a move
    spare: Links  # room for one link
    judged: Flags  # by trip: whether it is among those around a move
    units: Ints  # room for a formation


@step
def exchange(railway: Railway, trial: Trial, move: Move, count: int) -> int:
    """Trades the move's links for the present ones, so a second call undoes the first. Returns the change
    in violations of capacity."""
    links, change = trial.now.links, 0
    for k in range(count):
        change += _book(railway, trial, move.run[k], -1)
        trial.spare[0] = links[move.run[k]]
        links[move.run[k]] = move.links[k]
        move.links[k] = trial.spare[0]
    for k in range(count):
        change += _book(railway, trial, move.run[k], 1)
    return change * VIOLATION


@step
def _book(railway: Railway, trial: Trial, run: int, sign: int) -> int:
    """Adds a run's link to the load, or takes it off."""
    link = trial.now.links[run]
    load = trial.load
    period = railway.rules.period_days
    fleet = railway.runs.fleet[run]
    if link["successor"] == NONE:
        return 0
    trial.now.predecessor[link["successor"]] = run if sign > 0 else NONE
    depot, change = link["depot"], 0
    if link["nights"]:
        change += _shift(load.nights, fleet, sign * link["nights"], railway.fleets.limit[fleet] * period)
        change += _shift(
            load.nights, len(load.nights) - 1, sign * link["nights"], railway.unit_limit * period
        )
    if link["maintained"]:
        day = railway.runs.arrival[run] // DAY % period
        change += _shift(load.tasks[depot], day, sign, railway.depots.maintenance_capacity[depot])
    for day in range(link["stabled_from"], link["stabled_from"] + link["places"]):
        change += _shift(load.places[depot], day % period, sign, railway.depots.stabling_capacity[depot])
    return change


@step
def _shift(used: Ints, at: int, amount: int, limit: int) -> int:
    used[at] += amount
    return int(max(used[at] - limit, 0) - max(used[at] - amount - limit, 0))


@step
def violations_around(railway: Railway, trial: Trial, changed: Ints) -> int:
    """The violations of the routes that these runs' links are in or lead to. A route goes by the run
    that ends the one before it."""
    links, seen, found, total = trial.now.links, trial.seen, 0, 0
    for run in changed:
        if links[run]["successor"] == NONE or not railway.rules.maintained:
            continue
        before = trial.now.predecessor[run]
        while not links[before]["maintained"]:
            if before == run:
                return NEVER_MAINTAINED
            before = trial.now.predecessor[before]
        seen[found], seen[found + 1] = before, run
        found += 1 + links[run]["maintained"]
    for k in range(found):
        is_new = True
        for earlier in range(k):
            is_new &= seen[earlier] != seen[k]
        if is_new:
            total += _route_violation(railway, links, seen[k])
    return total


@kernel
def all_route_violations(railway: Railway, links: Links) -> int:
    total = 0
    for run in range(len(links)):
        if links[run]["maintained"]:
            total += _route_violation(railway, links, run)
    return total


@step
def _route_violation(railway: Railway, links: Links, before: int) -> int:
    runs, rules, run = railway.runs, railway.rules, links[before]["successor"]
    distance, duration, repeats = links[before]["empty_out"], links[before]["time_out"], 0
    while not links[run]["maintained"]:
        distance += runs.distance[run] + links[run]["empty_in"] + links[run]["empty_out"]
        duration += links[run]["span"]
        repeats += _comes_again(railway, links, run) if railway.trips.most_units[runs.trip[run]] > 1 else 0
        run = links[run]["successor"]
    distance += runs.distance[run] + links[run]["empty_in"]
    duration += runs.arrival[run] - runs.departure[run] + links[run]["time_in"]
    violation = VIOLATION * (repeats + (rules.home_depot and links[run]["depot"] != links[before]["depot"]))
    fleets, fleet = railway.fleets, runs.fleet[run]
    for used, limit in (distance, fleets.max_distance[fleet]), (duration, fleets.max_duration[fleet]):
        if used > limit:
            violation += _OVER_LIMIT + int(min((used - limit) / (limit + 1), 1000.0) * _FOR_TWICE_THE_LIMIT)
    return violation


@step
def _comes_again(railway: Railway, links: Links, first: int) -> int:
    """Whether the route goes on to another copy of this run."""
    run = first
    while not links[run]["maintained"]:
        run = links[run]["successor"]
        if railway.runs.trip[run] == railway.runs.trip[first]:
            return 1
    return 0
