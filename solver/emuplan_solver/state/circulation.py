"""A plan as the search holds it: routes that keep every rule, with their times and goals."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from emuplan_solver.railway.goals import Goal
from emuplan_solver.railway.links import Links, fill_links
from emuplan_solver.railway.measures import DAY
from emuplan_solver.railway.problem import Railway
from emuplan_solver.state.formations import Formed
from emuplan_solver.state.routes import Routes
from emuplan_solver.support.arrays import NONE, Ints, ints, spread


class Load(NamedTuple):
    """What a plan takes of the things that its routes share."""

    nights: Ints  # by fleet, and last of all fleets; a unit spends one period's nights in each period
    tasks: Ints  # by depot and day
    places: Ints  # by depot and day

    @staticmethod
    def of(railway: Railway, run: Ints, links: Links) -> "Load":
        period, ends = railway.rules.period_days, links["maintained"] != 0

        def by_depot_and_day(depot: Ints, day: Ints) -> Ints:
            return np.bincount(depot * period + day % period, None, railway.depot_count * period).reshape(
                -1, period
            )

        nights = ints(np.bincount(railway.runs.fleet[run], links["nights"], len(railway.fleets.limit)))
        stabled, day = spread(links["stabled_from"], links["places"])
        tasks = by_depot_and_day(links["depot"][ends], railway.runs.arrival[run[ends]] // DAY)
        return Load(np.append(nights, nights.sum()), tasks, by_depot_and_day(links["depot"][stabled], day))

    def excess(self, railway: Railway) -> int:
        """The nights, tasks and places above their limits."""
        depots, units = railway.depots, np.append(railway.fleets.limit, railway.unit_limit)
        limits = units * railway.rules.period_days, depots.maintenance_capacity, depots.stabling_capacity
        return sum(int(np.maximum(used.T - limit, 0).sum()) for used, limit in zip(self, limits, strict=True))


@dataclass(frozen=True)
class Circulation:
    routes: Routes
    links: Links  # by step
    formed: Formed
    goals: Ints  # in the order of `Goal`
    units: int
    empty: int  # the part of the distance that is not coupled

    @staticmethod
    def of(railway: Railway, routes: Routes) -> "Circulation | None":
        """None if the routes break a rule, or do not close into rotations."""
        if (routes.next_route == NONE).any():
            return None
        run, links, period = routes.run, routes.links(railway.rules.maintained), railway.rules.period_days
        allowed, goals = fill_links(railway, run, links)
        if not allowed.all() or not _within_limits(railway, routes, links):
            return None
        formed, load = Formed.of(railway, run, links), Load.of(railway, run, links)
        if load.excess(railway) or not formed.keeps_the_rules(railway, run, links):
            return None
        goals[Goal.FLEET] /= period
        totals = ints(goals + formed.goals(railway, run, links))
        return Circulation(
            routes, links, formed, totals, int(load.nights[-1]) // period, int(goals[Goal.DISTANCE])
        )


def _within_limits(railway: Railway, routes: Routes, links: Links) -> bool:
    runs, rules, route = railway.runs, railway.rules, routes.route_of_steps()
    last, ending = routes.run[routes.last], links[routes.last]
    before = ending[np.argsort(routes.next_route)]  # the link that leads to each route
    distance = np.bincount(route, runs.distance[routes.run] + links["empty_in"] + links["empty_out"])
    distance += before["empty_out"] - ending["empty_out"]
    duration = np.bincount(route, links["span"]) - ending["span"] + before["time_out"] + ending["time_in"]
    duration += runs.arrival[last] - runs.departure[last]
    at_home = (before["depot"] == ending["depot"]) | (not rules.home_depot)
    fleet = runs.fleet[last]
    within = (distance <= railway.fleets.max_distance[fleet]) & (
        duration <= railway.fleets.max_duration[fleet]
    )
    return bool((at_home & within).all()) and not (rules.maintained and routes.repeat_a_run())
