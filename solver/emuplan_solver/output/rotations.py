"""Writes a circulation out as closed rotations, with every activity timed."""

from collections import Counter

from emuplan.v1 import plan_pb2
from emuplan_solver.arrays import NONE
from emuplan_solver.circulation import LINK, Links
from emuplan_solver.measures import DAY, KM
from emuplan_solver.moves import ready_time
from emuplan_solver.problem import Problem, Runs

_LAST_SECOND = 2**31 - 1  # that the message can hold, 68 years into a rotation


class RotationWriter:
    def __init__(self, problem: Problem, links: Links) -> None:
        self._problem = problem
        self.units_by_depot: Counter[tuple[str, str, str]] = Counter()  # by depot, type and company
        self._runs = Runs(*(column.tolist() for column in problem.railway.runs))
        self._links = [dict(zip(LINK.names or (), link, strict=True)) for link in links.tolist()]

    def rotations(self) -> list[plan_pb2.Rotation]:
        """Each starts with its route that leaves earliest in the period."""
        links, runs = self._links, self._runs
        ends = [run for run, link in enumerate(links) if link["maintained"]]
        ends.sort(key=lambda run: (runs.fleet[run], runs.departure[links[run]["successor"]], run))
        written: set[int] = set()
        return [self._rotation(end, written) for end in ends if end not in written]

    def _rotation(self, closing_run: int, written: set[int]) -> plan_pb2.Rotation:
        problem, runs, links = self._problem, self._runs, self._links
        emu_type, company = problem.fleets[runs.fleet[closing_run]]
        rotation = plan_pb2.Rotation(emu_type=emu_type, company=company)
        period = problem.railway.rules.period_days * DAY
        before, run = closing_run, links[closing_run]["successor"]
        # On the clock of the search, such that the first train's `day` is its day of the period.
        begin = time = (
            int(problem.timetabled_departure[runs.train[run]]) + runs.day[run] * DAY - problem.night
        )
        route, pull_out = plan_pb2.Route(), 0
        while run not in written:
            written.add(run)
            if links[before]["maintained"]:
                route = rotation.routes.add(start_depot=problem.depots[links[before]["depot"]])
                pull_out = time - links[before]["time_out"]
            self._add_run(route, links[before], run, time)
            before, run, time = run, links[run]["successor"], time + links[run]["span"]
            if links[before]["maintained"]:
                next_pull_out = time - links[before]["time_out"]
                first_nights = (next_pull_out - DAY) // period - (pull_out - DAY) // period
                self.units_by_depot[route.end_depot, emu_type, company] += first_nights
        rotation.units = (time - begin) // period
        for route in rotation.routes:
            route.distance_km = round(sum(activity.distance_km for activity in route.activities), 6)
        return rotation

    def _add_run(self, route: plan_pb2.Route, way_in: dict[str, int], run: int, leaves: int) -> None:
        """Adds the leg out of a depot if there is one, the train, and all up to the next leg or train."""
        problem, runs, link = self._problem, self._runs, self._links[run]
        origin, destination = problem.stations[runs.origin[run]], problem.stations[runs.destination[run]]
        arrives = leaves + runs.arrival[run] - runs.departure[run]

        def add(
            kind: "plan_pb2.ActivityKind.ValueType",
            places: tuple[str, str],
            span: tuple[int, int],
            distance: int = 0,
        ) -> plan_pb2.Activity:
            start, end = (int(time) + problem.night for time in span)
            return route.activities.add(
                kind=kind,
                origin=places[0],
                destination=places[1],
                start_seconds=start if end <= _LAST_SECOND else None,
                end_seconds=end if end <= _LAST_SECOND else None,
                distance_km=distance / KM,
            )

        if way_in["depot"] != NONE:
            depot = problem.depots[way_in["depot"]]
            add(
                plan_pb2.ACTIVITY_KIND_LEG_OUT,
                (depot, origin),
                (leaves - way_in["time_out"], leaves),
                way_in["empty_out"],
            ).depot = depot
        train = add(
            plan_pb2.ACTIVITY_KIND_TRAIN, (origin, destination), (leaves, arrives), runs.distance[run]
        )
        train.train = problem.trains[runs.train[run]]
        train.day = (leaves + problem.night - int(problem.timetabled_departure[runs.train[run]])) // DAY

        stands_from = arrives + link["time_in"]
        if link["depot"] == NONE:
            if runs.origin[link["successor"]] != runs.destination[run]:
                onward = problem.stations[runs.origin[link["successor"]]]
                add(
                    plan_pb2.ACTIVITY_KIND_EMPTY_RUN,
                    (destination, onward),
                    (arrives, stands_from),
                    link["empty_in"],
                )
            return
        depot = problem.depots[link["depot"]]
        add(
            plan_pb2.ACTIVITY_KIND_LEG_IN, (destination, depot), (arrives, stands_from), link["empty_in"]
        ).depot = depot
        if link["maintained"]:
            railway = problem.railway
            ready = ready_time(railway.rules, arrives, link["time_in"], railway.depots.daytime[link["depot"]])
            add(plan_pb2.ACTIVITY_KIND_MAINTENANCE, (depot, depot), (stands_from, ready)).depot = depot
            route.end_depot, stands_from = depot, ready
        if link["places"]:
            pulls_out = leaves + link["span"] - link["time_out"]
            stabling = add(plan_pb2.ACTIVITY_KIND_STABLING, (depot, depot), (stands_from, pulls_out))
            stabling.depot, stabling.nights = depot, link["places"]
