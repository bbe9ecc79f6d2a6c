"""The integer program over all routes of a small problem.

Each run takes one formation or none, and each route is taken by a whole number of units. Each pair of a
route's end and a route's start at one depot has a variable of its own, so every connection is explicit, also
across maintenance. Without maintenance the routes are single connections.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise

from pyscipopt import SCIP_PARAMSETTING, Model, quicksum

from tests.oracle.formations import missing_seats, unit_type
from tests.oracle.routes import Turn


@dataclass(frozen=True)
class Solution:
    routes: Counter  # units by route
    links: Counter  # units by (fleet, depot, last run, first run)
    formations: dict  # by covered run
    couplings: set  # ("in", run) for a join, and ("out", run) for a split
    totals: dict  # by the name of a row or a goal


class Program:
    def __init__(self, railway, unit_limit=None, earlier_connections=frozenset(), variable_type="I"):
        self.railway, self.variable_type = railway, variable_type
        self.model = Model()
        self.model.hideOutput()
        self.model.setParam("misc/catchctrlc", False)
        self.model.setPresolve(SCIP_PARAMSETTING.OFF)
        self.model.setSeparating(SCIP_PARAMSETTING.OFF)  # cuts take far longer than the branching they save
        self.model.setHeuristics(SCIP_PARAMSETTING.FAST)
        self.terms = defaultdict(list)  # by the name of a row or a goal
        self.ways = defaultdict(lambda: defaultdict(list))  # by side and run, and then by way
        self.routes, self.links, self.formations, self.couplings = {}, {}, {}, {}
        self._add_work()
        for run in railway.runs:
            self._add_formations(run)
        self._add_couplings()
        self._add_dropped_connections(earlier_connections)
        self._add_limits(unit_limit)
        self.terms["distance"] = self.terms["empty_km"] + self.terms["coupled_km"]

    def _add_work(self):
        if self.railway.maintained:
            self._add_routes()
            self._add_links()
        else:
            self._add_connections()

    def _sum(self, name):
        return quicksum(self.terms.get(name, ()))

    def _variable(self, most=1):
        return self.model.addVar(vtype=self.variable_type, ub=most)

    def _add_choice(self, fleet, runs, start, end, places):
        """How many units are held from `start` to `end`, and work `runs` one after the other."""
        chosen = self._variable(min(run.most_units for run in runs))
        units = end // self.railway.period - start // self.railway.period
        self.terms["units"].append(units * chosen)
        self.terms["units", fleet].append(units * chosen)
        self.terms["fleet_cost"].append(
            units * (unit_type(self.railway.problem, fleet[0]).cost or 1) * chosen
        )
        for place in places:
            self.terms["places", *place].append(chosen)
        for a, b in pairwise(runs):
            self.terms["connection", (a.train, a.day), (b.train, b.day)].append(chosen)
        return chosen

    def _add_route(self, route, end):
        runs = [visit.run for visit in route.visits]
        chosen = self.routes[route] = self._add_choice(route.fleet, runs, route.pull_out, end, route.places)
        self.terms["empty_km"].append(route.empty / 1e6 * chosen)
        if route.shortfall:
            self.terms["shortfall_seconds"].append(route.shortfall * chosen)
        for side, run, way in route.ways():
            self.terms[side, run, route.fleet].append(chosen)
            self.ways[side, run][way].append(chosen)
        return chosen

    def _add_routes(self):
        for route in self._distinct_routes():
            chosen = self._add_route(route, route.ready)
            for name in (
                ("start", route.fleet, route.start_depot, route.visits[0].run),
                ("end", route.fleet, route.end_depot, route.visits[-1].run),
                ("tasks", route.end_depot, self.railway.task_day(route)),
                "maintenance_tasks",
            ):
                self.terms[name].append(chosen)

    def _distinct_routes(self):
        """Of routes that differ only in where a lone unit stables without a limit, the shortest is enough."""
        limited = {name for name, depot in self.railway.depots.items() if depot.HasField("stabling_capacity")}
        best = {}
        for route in self.railway.routes():
            places = tuple(sorted(place for place in route.places if place[0] in limited))
            ways = tuple(way if run.most_units > 1 else None for _, run, way in route.ways())
            runs = tuple(visit.run for visit in route.visits)
            key = (
                route.fleet,
                route.start_depot,
                route.end_depot,
                route.ready,
                places,
                runs,
                ways,
                route.shortfall,
            )
            if key not in best or route.empty < best[key].empty:
                best[key] = route
        return best.values()

    def _add_links(self):
        ends = {(r.fleet, r.end_depot, r.visits[-1].run): r.ready for r in self.routes}
        starts = {(r.fleet, r.start_depot, r.visits[0].run): r.pull_out for r in self.routes}
        for (fleet, depot, last), ready in ends.items():
            for (*pool, first), pull_out in starts.items():
                if pool == [fleet, depot] and self.railway.may_follow(last, first):
                    leaves = ready + (pull_out - ready) % self.railway.period
                    places = [(depot, day) for day in self.railway.nights(ready, leaves)]
                    chosen = self._add_choice(fleet, [last, first], ready, leaves, places)
                    self.links[fleet, depot, last, first] = chosen
                    self.terms["end", fleet, depot, last].append(-chosen)
                    self.terms["start", fleet, depot, first].append(-chosen)
        for side, keys in (("end", ends), ("start", starts)):
            for key in keys:
                self.model.addCons(self._sum((side, *key)) == 0)

    def _add_connections(self):
        for run in self.railway.runs:
            for later in self.railway.runs:
                for pair in self.railway.connections(run, later):
                    self._add_route(pair, pair.visits[1].departure)

    def _add_formations(self, run):
        """The empty formation leaves the run uncovered."""
        railway = self.railway
        choices = self.formations[run] = {formation: self._variable() for formation in [(), *run.formations]}
        self.model.addCons(quicksum(choices.values()) == 1)
        self.terms["uncovered_trains"].append(choices[()])
        for formation, chosen in choices.items():
            if missing := missing_seats(railway.problem, run.demand, formation):
                self.terms["missing_seats"].append(missing * chosen)
            if len(formation) > 1:
                self.terms["coupled_km"].append((len(formation) - 1) * run.distance / 1e6 * chosen)
        for fleet in run.fleets:
            units = quicksum(formation.count(fleet[0]) * chosen for formation, chosen in choices.items())
            for side in ("out",) if railway.maintained else ("in", "out"):
                self.model.addCons(self._sum((side, run, fleet)) == units)
        for later in (later for later in railway.runs if later in railway.through[run]):
            turn = Turn(run, later, railway.least_gap(run, later), None)
            self.model.addCons(quicksum(self.ways["out", run].get(turn, ())) + choices[()] >= 1)

    def _add_couplings(self):
        """A run that neither splits nor joins has all its units on one way at each side."""
        for (side, run), ways in self.ways.items():
            if run.most_units > 1:
                banned = (run.origin if side == "in" else run.destination) in self.railway.no_coupling
                parts = self.couplings[side, run] = self._variable(0 if banned else 1)
                if run in self.formations:
                    self.terms["couplings"].append(parts)
                only = {way: self._variable() for way in ways}
                self.model.addCons(quicksum(only.values()) + parts <= 1)
                for way, units in ways.items():
                    self.model.addCons(quicksum(units) <= run.most_units * (only[way] + parts))
        for (side, _), ways in self.ways.items():
            for way, units in ways.items():
                if side == "out" and isinstance(way, Turn) and way.spare is not None:
                    self._add_coupling_time(way, units)

    def _add_coupling_time(self, turn, units):
        """A turn is not made together with a split, a join or both that take more than it has to spare.
        What they take of its buffer is lacking for each of its units."""
        buffer, taken = self.railway.buffer[turn.later], None
        split, join = ("out", turn.earlier), ("in", turn.later)
        stations = {split: turn.earlier.destination, join: turn.later.origin}
        for couplings in ([split], [join], [split, join]):
            needed = sum(self.railway.station_seconds(stations[c], "coupling_minutes", 10) for c in couplings)
            if not all(c in self.couplings for c in couplings):
                continue
            affected = quicksum(units) - turn.earlier.most_units * quicksum(
                1 - self.couplings[c] for c in couplings
            )
            if needed > turn.spare:
                self.model.addCons(affected <= 0)
            elif more := max(buffer - turn.spare + needed, 0) - max(buffer - turn.spare, 0):
                if taken is None:
                    taken = self.model.addVar()
                    self.terms["shortfall_seconds"].append(taken)
                self.model.addCons(taken >= more * affected)

    def _add_dropped_connections(self, earlier_connections):
        for pair in sorted(earlier_connections):
            dropped = self._variable()
            self.terms["dropped_connections"].append(dropped)
            self.model.addCons(self._sum(("connection", *pair)) + dropped >= 1)

    def _add_limits(self, unit_limit):
        limits = {("units", (f.emu_type, f.company)): f.units for f in self.railway.problem.fleet_limits}
        if unit_limit is not None:
            limits["units"] = unit_limit
        for name, depot in self.railway.depots.items():
            for row, field in (("tasks", "maintenance_capacity"), ("places", "stabling_capacity")):
                if depot.HasField(field):
                    limits |= {(row, name, day): getattr(depot, field) for day in range(self.railway.days)}
        for row, limit in limits.items():
            if self.terms[row]:
                self.model.addCons(self._sum(row) <= limit)

    def minimise(self, goal, hold_at=None):
        """Finds the least value of a goal, and holds it there, or at `hold_at`, for the later ones."""
        if not self.terms[goal]:
            return 0
        model = self.model
        model.setObjective(self._sum(goal))
        model.optimize()
        assert model.getStatus() == "optimal"
        whole = goal != "distance" and hold_at is None
        value = round(model.getObjVal(), None if whole else 4)
        self.solution = self._solution()
        model.freeTransform()
        model.addCons(self._sum(goal) <= (hold_at if hold_at is not None else value + (0 if whole else 1e-3)))
        return value

    def _solution(self):
        best = self.model.getBestSol()

        def taken(variables):
            return +Counter({key: round(best[variable]) for key, variable in variables.items()})

        stated = ("units", "empty_km", "coupled_km")
        return Solution(
            taken(self.routes),
            taken(self.links),
            {run: units for run, choices in self.formations.items() for units in taken(choices) if units},
            set(taken(self.couplings)),
            Counter(
                {
                    name: round(best[self._sum(name)], 4)
                    for name, terms in self.terms.items()
                    if terms and (name in stated or name[0] in ("tasks", "places"))
                }
            ),
        )
