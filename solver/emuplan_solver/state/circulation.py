"""A plan as the search holds it: routes that keep every rule, with their times and goals."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from emuplan_solver.railway.goals import Goal
from emuplan_solver.railway.links import Links, fill_links
from emuplan_solver.railway.measures import DAY
from emuplan_solver.railway.problem import NIGHT, TRAIN, USUAL, Railway
from emuplan_solver.railway.timing import takes_a_place, task_time
from emuplan_solver.state.duties import Walk, hurry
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
        runs, depots, period = railway.runs, railway.depots, railway.rules.period_days

        def by_depot_and_day(depot: Ints, day: Ints) -> Ints:
            return np.bincount(depot * period + day % period, None, railway.depot_count * period).reshape(
                -1, period
            )

        nights = ints(np.bincount(runs.fleet[run], links["nights"], len(railway.fleets.limit)))
        ends = np.flatnonzero(links["maintained"])
        depot = links["depot"][ends]
        tasks = (
            by_depot_and_day(depot, task_time(railway, run[ends], depot) // DAY)
            * (depots.kind == USUAL)[:, None]
        )
        return Load(
            np.append(nights, nights.sum()), tasks, by_depot_and_day(*places_of(railway, run, links)[1:])
        )

    def excess(self, railway: Railway) -> int:
        """The nights, tasks and places above their limits."""
        return sum(int(above.sum()) for above in self.above_limits(railway))

    def above_limits(self, railway: Railway) -> "Load":
        depots, units = railway.depots, np.append(railway.fleets.limit, railway.unit_limit)
        limits = units * railway.rules.period_days, depots.task_room, depots.place_room
        return Load(*(np.maximum(used - limit, 0) for used, limit in zip(self, limits, strict=True)))


def places_of(railway: Railway, run: Ints, links: Links) -> tuple[Ints, Ints, Ints]:
    """For each place that these steps take: the step, the depot and the day."""
    step, day = spread(links["stabled_from"], links["places"])
    takes, night = (
        takes_a_place(railway, links["depot"][step], day),
        np.flatnonzero(railway.runs.kind[run] == NIGHT),
    )
    return (
        np.append(step[takes], night),
        np.append(railway.depots.site[links["depot"][step[takes]]], railway.runs.site[run[night]]),
        np.append(day[takes], railway.runs.departure[run[night]] // DAY),
    )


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
        if not allowed.all():
            return None
        if railway.rules.dated:
            walk = Walk.of(railway, routes, links)
            if walk.violations.any():
                if not hurry(railway, routes, links, walk):
                    return None
                goals = fill_links(railway, run, links)[1]
            # A link cannot tell whether a unit that goes to a call will ever run a train.
            links["nights"] *= np.isin(np.arange(len(run)), walk.unit[railway.runs.kind[run] == TRAIN])
            goals[Goal.FLEET] = links["nights"] @ railway.fleets.cost[railway.runs.fleet[run]]
        elif not _within_limits(railway, routes, links):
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
