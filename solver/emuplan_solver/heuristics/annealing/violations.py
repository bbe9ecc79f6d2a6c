"""Changes the links of a plan in place, and keeps count of how far it is over its limits."""

from typing import NamedTuple

from emuplan_solver.heuristics.annealing.moves import Move, Rotations
from emuplan_solver.railway.links import Links
from emuplan_solver.railway.measures import DAY
from emuplan_solver.railway.problem import NIGHT, UNIT, USUAL, Railway
from emuplan_solver.railway.timing import takes_a_place, task_time
from emuplan_solver.state.circulation import Load
from emuplan_solver.state.duties import VIOLATION, Walk, duty_violations, over_limits
from emuplan_solver.support.arrays import NONE, Flags, Ints
from emuplan_solver.support.compiled import kernel, step

NEVER_MAINTAINED = 2**40


class Trial(NamedTuple):
    now: Rotations
    load: Load
    seen: Ints  # room for the routes around a move
    spare: Links  # room for one link
    judged: Flags  # by trip: whether it is among those around a move
    units: Ints  # room for a formation
    no_walk: Walk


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
    load, depots = trial.load, railway.depots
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
    if link["maintained"] and depots.kind[depot] == USUAL:
        day = task_time(railway, run, depot) // DAY % period
        change += _shift(load.tasks[depot], day, sign, depots.task_room[depot, day])
    for day in range(link["stabled_from"], link["stabled_from"] + link["places"]):
        if takes_a_place(railway, depot, day):
            site = depots.site[depot]
            change += _shift(load.places[site], day % period, sign, depots.place_room[site, day % period])
    if railway.runs.kind[run] == NIGHT:
        site, day = railway.runs.site[run], railway.runs.departure[run] // DAY
        change += _shift(load.places[site], day, sign, depots.place_room[site, day])
    return change


@step
def _shift(used: Ints, at: int, amount: int, limit: int) -> int:
    used[at] += amount
    return int(max(used[at] - limit, 0) - max(used[at] - amount - limit, 0))


@step
def violations_around(railway: Railway, trial: Trial, changed: Ints) -> int:
    """The violations of the routes that these runs' links are in or lead to. A route goes by the run
    that ends the one before it. In a dated problem whole duties are judged, which go by their unit."""
    links, seen, found, total = trial.now.links, trial.seen, 0, 0
    for run in changed:
        if links[run]["successor"] == NONE or not railway.rules.maintained:
            continue
        if railway.rules.dated:
            unit = run
            while railway.runs.kind[unit] != UNIT:
                unit = trial.now.predecessor[unit]
            seen[found], found = unit, found + 1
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
            total += _violation(railway, trial, seen[k])
    return total


@kernel
def all_route_violations(railway: Railway, trial: Trial) -> int:
    total, links = 0, trial.now.links
    for run in range(len(links)):
        is_unit = railway.runs.kind[run] == UNIT and links[run]["successor"] != NONE
        if is_unit if railway.rules.dated else links[run]["maintained"] != 0:
            total += _violation(railway, trial, run)
    return total


@step
def _violation(railway: Railway, trial: Trial, run: int) -> int:
    if railway.rules.dated:
        return duty_violations(railway, trial.now.links, run, trial.no_walk)
    return _route_violation(railway, trial.now.links, run)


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
    return int(violation + over_limits(railway, runs.fleet[run], distance, duration))


@step
def _comes_again(railway: Railway, links: Links, first: int) -> int:
    """Whether the route goes on to another copy of this run."""
    run = first
    while not links[run]["maintained"]:
        run = links[run]["successor"]
        if railway.runs.trip[run] == railway.runs.trip[first]:
            return 1
    return 0
