"""Writes a circulation out as closed rotations, with every activity timed."""

from collections import Counter

import numpy as np

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.railway.links import LINK
from emuplan_solver.railway.measures import DAY, KM, UNLIMITED
from emuplan_solver.railway.problem import Problem, Railway, Runs
from emuplan_solver.railway.timing import ready_time, shortfall
from emuplan_solver.state.circulation import Circulation
from emuplan_solver.support.arrays import NONE, Ints

_LAST_SECOND = 2**31 - 1  # that the message can hold, 68 years into a rotation
_Link = dict[str, int]


class RotationWriter:
    def __init__(self, problem: Problem, plan: Circulation) -> None:
        self._problem, self._routes = problem, plan.routes
        self._depots = [problem.depots[site] for site in problem.railway.depots.site]
        self._runs = Runs(*(column.tolist() for column in problem.railway.runs))
        self._links = [dict(zip(LINK.names or (), link, strict=True)) for link in plan.links.tolist()]
        for link, spare in zip(self._links, _spare_times(problem.railway, plan).tolist(), strict=True):
            link["left"] = spare
        self.units_by_depot: Counter[tuple[str, str, str]] = Counter()  # by depot, type and company

    def rotations(self) -> list[pb.Rotation]:
        """Each starts with its route that leaves earliest in the period."""
        runs, first_run = self._runs, self._routes.run[self._routes.first[:-1]].tolist()
        left = dict.fromkeys(
            sorted(
                range(len(first_run)),
                key=lambda k: (runs.fleet[first_run[k]], runs.departure[first_run[k]], first_run[k]),
            )
        )
        rotations = []
        for first in list(left):
            cycle = [first]
            while cycle[-1] in left:
                del left[cycle[-1]]
                cycle.append(int(self._routes.next_route[cycle[-1]]))
            rotations += [self._rotation(cycle[:-1])] if len(cycle) > 1 else []
        return rotations

    def _rotation(self, cycle: list[int]) -> pb.Rotation:
        problem = self._problem
        runs = self._runs
        routes = self._routes
        period = self._problem.railway.rules.period_days * DAY
        run = routes.run[routes.first[cycle[0]]]
        emu_type, company = problem.fleets[runs.fleet[run]]
        rotation = pb.Rotation(emu_type=emu_type, company=company)
        way_in = self._links[routes.first[cycle[-1] + 1] - 1]
        # On the clock of the search, such that the first train's `day` is its day of the period.
        begin = time = (
            int(problem.timetabled_departure[runs.train[run]]) + runs.day[run] * DAY - problem.night
        )
        for k in cycle:
            route, pull_out = rotation.routes.add(), time - way_in["time_out"]
            if way_in["maintained"]:
                route.start_depot = self._depots[way_in["depot"]]
                self._add_leg_out(route, way_in, time)
            for step in range(routes.first[k], routes.first[k + 1]):
                self._note_spare_time(self._add_train(route, int(routes.run[step]), time), way_in)
                way_in = self._links[step]
                self._add_link(route, int(routes.run[step]), way_in, time)
                time += way_in["span"]
            route.distance_km = round(sum(activity.distance_km for activity in route.activities), 6)
            first_nights = (time - way_in["time_out"] - DAY) // period - (pull_out - DAY) // period
            self.units_by_depot[route.end_depot, emu_type, company] += first_nights
        rotation.units = (time - begin) // period
        return rotation

    def _note_spare_time(self, train: pb.Activity, way_in: _Link) -> None:
        train.spare_seconds, buffer = way_in["left"], self._runs.buffer[way_in["successor"]]
        if buffer and way_in["spare"] < UNLIMITED:
            train.buffer_shortfall_seconds = shortfall(buffer, way_in["left"])

    def _add_train(self, route: pb.Route, run: int, leaves: int) -> pb.Activity:
        problem, runs = self._problem, self._runs
        origin, destination = problem.stations[runs.origin[run]], problem.stations[runs.destination[run]]
        arrives = leaves + runs.arrival[run] - runs.departure[run]
        train = self._add(
            route, pb.ACTIVITY_KIND_TRAIN, (origin, destination), (leaves, arrives), runs.distance[run]
        )
        train.train = problem.trains[runs.train[run]]
        train.day = (leaves + problem.night - int(problem.timetabled_departure[runs.train[run]])) // DAY
        return train

    def _add_link(self, route: pb.Route, run: int, link: _Link, leaves: int) -> None:
        """Adds all that follows a train within the route."""
        problem, runs, railway = self._problem, self._runs, self._problem.railway
        destination = problem.stations[runs.destination[run]]
        arrives = leaves + runs.arrival[run] - runs.departure[run]
        stands_from, next_leaves = arrives + link["time_in"], leaves + link["span"]
        if link["depot"] == NONE:
            if (onward := problem.stations[runs.origin[link["successor"]]]) != destination:
                self._add(
                    route,
                    pb.ACTIVITY_KIND_EMPTY_RUN,
                    (destination, onward),
                    (arrives, stands_from),
                    link["empty_in"],
                )
            return
        depot = self._depots[link["depot"]]
        self._add(
            route, pb.ACTIVITY_KIND_LEG_IN, (destination, depot), (arrives, stands_from), link["empty_in"]
        ).depot = depot
        if link["maintained"]:
            ready = ready_time(
                arrives,
                link["time_in"] + railway.fleets.maintenance[runs.fleet[run]],
                railway.depots.daytime[link["depot"]],
            )
            self._add(route, pb.ACTIVITY_KIND_MAINTENANCE, (depot, depot), (stands_from, ready)).depot = depot
            route.end_depot, stands_from = depot, ready
        if link["places"] or not link["maintained"]:
            stabling = self._add(
                route,
                pb.ACTIVITY_KIND_STABLING,
                (depot, depot),
                (stands_from, next_leaves - link["time_out"]),
            )
            stabling.depot, stabling.nights = depot, link["places"]
        if not link["maintained"]:
            self._add_leg_out(route, link, next_leaves)

    def _add_leg_out(self, route: pb.Route, link: _Link, leaves: int) -> None:
        depot = self._depots[link["depot"]]
        station = self._problem.stations[self._runs.origin[link["successor"]]]
        span = leaves - link["time_out"], leaves
        self._add(route, pb.ACTIVITY_KIND_LEG_OUT, (depot, station), span, link["empty_out"]).depot = depot

    def _add(
        self,
        route: pb.Route,
        kind: "pb.ActivityKind.ValueType",
        places: tuple[str, str],
        span: tuple[int, int],
        distance: int = 0,
    ) -> pb.Activity:
        start, end = (int(time) + self._problem.night for time in span)
        activity = route.activities.add(
            kind=kind, origin=places[0], destination=places[1], distance_km=distance / KM
        )
        if end <= _LAST_SECOND:
            activity.start_seconds, activity.end_seconds = start, end
        return activity


def _spare_times(railway: Railway, plan: Circulation) -> Ints:
    """By link: its gap, less all that it needs."""
    runs, run, links = railway.runs, plan.routes.run, plan.links
    standing = links["span"] - (runs.arrival - runs.departure)[run] - links["time_in"] - links["time_out"]
    maintenance, turnaround = railway.fleets.maintenance[runs.fleet[run]], runs.turnaround[links["successor"]]
    in_depot = np.where(links["maintained"], maintenance, turnaround) * (links["depot"] != NONE)
    return np.where(links["spare"] < UNLIMITED, plan.formed.spare(railway, run, links), standing - in_depot)
