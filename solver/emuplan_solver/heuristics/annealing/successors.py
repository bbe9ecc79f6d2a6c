"""Annealing's view of a plan: a copy of each run for each unit on it, and one link for each copy."""

from typing import NamedTuple

import numpy as np

from emuplan_solver.flows.unit_flow import Steps
from emuplan_solver.heuristics.drafting import drafted
from emuplan_solver.railway.links import Links, all_links, fill_links, new_links
from emuplan_solver.railway.measures import UNLIMITED
from emuplan_solver.railway.problem import NIGHT, UNIT, Railway
from emuplan_solver.state.routes import Routes
from emuplan_solver.support.arrays import NONE, Floats, Ints, least_of_each


class Draft(NamedTuple):
    """Copies without a successor are spare, so that a trip can be covered or get more seats."""

    railway: Railway  # with the copies as its runs
    run: Ints  # by copy
    links: Links

    @staticmethod
    def of_steps(railway: Railway, steps: Steps) -> "Draft":
        """With a maintenance wherever that costs no time, and one in each rotation. A rotation that cannot
        be linked so is left uncovered."""
        if railway.rules.dated:
            return Draft.of_routes(railway, drafted(railway, steps))
        draft = Draft._lay_out(railway, steps, np.zeros(len(steps.run), np.int64))
        return draft._replace(links=_links_like(draft.railway, draft.links))

    @staticmethod
    def of_routes(railway: Railway, routes: Routes) -> "Draft":
        steps = Steps.of(routes)
        draft = Draft._lay_out(railway, steps, routes.links(railway.rules.maintained)["maintained"])
        fill_links(draft.railway, np.arange(len(draft.run)), draft.links)
        return draft

    @staticmethod
    def _lay_out(railway: Railway, steps: Steps, maintained: Ints) -> "Draft":
        trips, trip = railway.trips, railway.runs.trip
        units = np.bincount(trip[steps.run], minlength=len(trips.plain))[trip]
        may_grow = (units < trips.most_units[trip]) & np.isin(np.arange(len(trip)), steps.run)
        spares = np.where(units == 0, trips.least_units[trip], may_grow)
        kind, has_capacities = railway.runs.kind, (railway.depots.place_room < UNLIMITED).any()
        has_capacities |= (railway.depots.task_room[railway.depots.closes == 0] < UNLIMITED).any()
        spares = np.select([kind == UNIT, kind == NIGHT], [units == 0, has_capacities], spares)
        run = np.append(steps.run, np.repeat(np.arange(len(trip)), spares))
        copy, links = np.argsort(np.argsort(run, kind="stable"))[: len(steps.run)], new_links(len(run))
        links[copy] = new_links(len(copy), copy[steps.following], steps.depot, maintained)
        return Draft(railway.only(np.sort(run)), np.sort(run), links)

    def routes(self) -> Routes:
        links = self.links
        return Routes.from_steps(self.run, links["depot"], links["successor"], links["maintained"] != 0)


def _links_like(railway: Railway, wanted: Links) -> Links:
    successor = _without_banned_pairs(railway, wanted["successor"].copy())
    run, options = all_links(railway, np.arange(len(successor)), successor)
    empty, links = options["empty_in"] + options["empty_out"], new_links(len(successor))
    elsewhere = options["depot"] != wanted["depot"][run]
    cheapest = least_of_each(run, elsewhere, options["nights"], empty, -options["maintained"])
    links[run[cheapest]] = options[cheapest]

    rotation = _rotation_numbers(links["successor"])
    lacking = ~np.isin(rotation, rotation[links["maintained"] != 0])
    could = np.flatnonzero((options["maintained"] != 0) & lacking[run])
    added_nights = options["nights"][could] - links["nights"][run[could]]
    chosen = could[least_of_each(rotation[run[could]], added_nights, empty[could])]
    links[run[chosen]] = options[chosen]
    lacking = ~np.isin(rotation, rotation[links["maintained"] != 0]) & railway.rules.maintained
    links[(rotation == NONE) | lacking] = new_links(1)
    return links


def _without_banned_pairs(railway: Railway, successor: Ints) -> Ints:
    """The network may leave out bans over a maintenance. A run that breaks one trades successors with
    the run for which that costs the fewest nights."""
    covered = np.flatnonzero(successor != NONE)

    def nights(run: Ints, following: Ints) -> Floats:
        least, (k, links) = np.full(len(run), np.inf), all_links(railway, run, following)
        np.minimum.at(least, k, links["nights"])
        return least

    for run in covered[np.isinf(nights(covered, successor[covered]))]:
        own = np.full(len(covered), run)
        cost = nights(own, successor[covered]) + nights(covered, successor[own])
        other = covered[np.argmin(cost - np.minimum(nights(covered, successor[covered]), 1e6))]
        successor[[run, other]] = successor[[other, run]]
    return successor


def _rotation_numbers(successor: Ints) -> Ints:
    """The lowest run of each run's cycle, or NONE where its chain does not close. Each pass doubles how
    far a run has looked ahead."""
    lowest, ahead = np.append(np.arange(len(successor)), NONE), np.append(successor, NONE)
    for _ in range(len(successor).bit_length() + 1):
        lowest, ahead = np.minimum(lowest, lowest[ahead]), ahead[ahead]
    return lowest[:-1]
