"""Follows a real unit through its duty, for the rules that no single link can tell."""

from typing import NamedTuple

import numpy as np

from emuplan_solver.railway.links import Links, fill_links
from emuplan_solver.railway.measures import UNLIMITED
from emuplan_solver.railway.problem import BOOKING, HAND_OVER, PAIR, REST, TRAIN, UNIT, USUAL, Railway
from emuplan_solver.railway.timing import is_excused
from emuplan_solver.state.routes import Routes
from emuplan_solver.support.arrays import NONE, Ints
from emuplan_solver.support.compiled import holds, kernel, step

VIOLATION = 1000  # one, in whole numbers so that sums stay exact
# A route over a limit counts this much, and more with its excess, which shows the way back under it.
_OVER_LIMIT, _FOR_TWICE_THE_LIMIT = VIOLATION // 5, 4 * VIOLATION


class Walk(NamedTuple):
    """By step."""

    unit: Ints  # the first step of its duty
    violations: Ints  # of its duty, up to the end of its link's way in

    @staticmethod
    def of(railway: Railway, routes: Routes, links: Links) -> "Walk":
        by_step = links.copy()
        by_step["successor"] = routes.following()
        return Walk.along(railway.only(routes.run), by_step)

    @staticmethod
    def along(railway: Railway, links: Links) -> "Walk":
        """Where each run is one step, or uncovered."""
        walk = Walk(np.full(len(links), NONE), np.zeros(len(links), np.int64))
        _walk_all(railway, links, walk)
        return walk


def hurry(railway: Railway, routes: Routes, links: Links, walk: Walk) -> bool:
    """Gives the quickest legs to the links that need them to keep their hours. False if that is no help."""
    hurried = links.copy()
    hurried["hurries"] = np.isin(walk.unit, walk.unit[walk.violations > 0])
    fill_links(railway, routes.run, hurried)
    quicker = np.flatnonzero(
        (hurried["time_in"] != links["time_in"]) | (hurried["time_out"] != links["time_out"])
    )
    if not len(quicker) or Walk.of(railway, routes, hurried).violations.any():
        return False
    for k in quicker:
        hurried[k], kept = links[k], hurried[k].copy()
        if Walk.of(railway, routes, hurried).violations.any():
            hurried[k] = kept
    links[quicker] = hurried[quicker]
    return True


@kernel
def _walk_all(railway: Railway, links: Links, walk: Walk) -> None:
    for run in range(len(links)):
        if railway.runs.kind[run] == UNIT and links[run]["successor"] != NONE:
            duty_violations(railway, links, run, walk)


@step
def over_limits(railway: Railway, fleet: int, distance: int, duration: int) -> int:
    violation, fleets = 0, railway.fleets
    for used, limit in (distance, fleets.max_distance[fleet]), (duration, fleets.max_duration[fleet]):
        if used > limit:
            violation += _OVER_LIMIT + int(min((used - limit) / (limit + 1), 1000.0) * _FOR_TWICE_THE_LIMIT)
    return violation


@step
def duty_violations(railway: Railway, links: Links, unit: int, walk: Walk) -> int:
    """Each run has one link. The walk is filled in unless it is empty."""
    runs, depots, fleet = railway.runs, railway.depots, railway.runs.fleet[unit]
    run, last_train, total, distance, since, moved = unit, unit, 0, 0, runs.clock[unit], -UNLIMITED
    while True:
        link, kind = links[run], runs.kind[run]
        depot, following = link["depot"], link["successor"]
        distance += runs.distance[run] + runs.carried[run]
        if kind == TRAIN:
            if links[last_train]["successor"] != run:
                total += VIOLATION * holds(
                    railway.connections.forbidden, runs.train[last_train] * PAIR + runs.train[run]
                )
            last_train, moved = run, runs.arrival[run]
        elif kind == HAND_OVER:
            moved = runs.clock[run]
        elif kind == BOOKING:
            total += VIOLATION * (runs.cohort[run] != runs.cohort[unit])
        if run != unit or not is_excused(railway, run):
            distance += link["empty_in"]
            if depot != NONE and depots.site[depot] != runs.site[run]:
                moved = runs.arrival[run] + link["time_in"]
        is_task = link["maintained"] and depots.kind[depot] == USUAL
        total += VIOLATION * (is_task and runs.home[unit] not in (NONE, depots.site[depot]))
        if len(walk.unit):
            walk.unit[run], walk.violations[run] = (
                unit,
                total + over_limits(railway, fleet, distance, moved - since),
            )
        if link["maintained"]:
            total += over_limits(railway, fleet, distance, moved - since)
            if depots.kind[depot] == REST:
                return total
            distance, since, moved = 0, runs.departure[following] - link["time_out"], -UNLIMITED
        distance += link["empty_out"]
        if depot != NONE and depots.site[depot] != runs.site[following]:
            moved = runs.departure[following]
        run = following
