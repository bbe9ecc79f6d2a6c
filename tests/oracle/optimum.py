"""The true optimum of a small problem: an integer program over all of its routes.

It shares nothing with the search or the checker. Each pair of a route's end and a route's start at one
depot has a variable of its own, so every connection is explicit, also across maintenance.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass

from pyscipopt import SCIP_PARAMSETTING, Model, quicksum

from emuplan.v1 import plan_pb2
from tests.oracle.routes import DAY, Railway

_GOALS = {
    plan_pb2.GOAL_UNITS: "units",
    plan_pb2.GOAL_MAINTENANCE_TASKS: "maintenance_tasks",
    plan_pb2.GOAL_EMPTY_KM: "empty_km",
}


@dataclass(frozen=True)
class Optimum:
    goals: dict  # by name, most important first
    plan: plan_pb2.Plan


def goal_order(options=None, replanning=False):
    asked = [_GOALS[goal] for goal in options.goal_order] if options else []
    if options and options.HasField("extra_units") and not asked:
        asked = ["maintenance_tasks"]
    order = list(dict.fromkeys(["uncovered_trains", *asked, *_GOALS.values()]))
    if replanning:
        order.insert(max(order.index("units"), order.index("maintenance_tasks")) + 1, "dropped_connections")
    return order


def connections(plan, days):
    """Which run follows which in a plan, each as (train, day of the period)."""
    pairs = set()
    for rotation in plan.rotations:
        activities = [activity for route in rotation.routes for activity in route.activities]
        runs = [(a.train, a.day % days) for a in activities if a.kind == plan_pb2.ACTIVITY_KIND_TRAIN]
        pairs.update(zip(runs, runs[1:] + runs[:1], strict=True))
    return pairs


def optimum(problem, options=None, *, unit_limit=None, previous_plan=None):
    railway = Railway(problem)
    program = (_Program if railway.maintained else _ProgramWithoutMaintenance)(
        railway, unit_limit, previous_plan or plan_pb2.Plan()
    )
    goals = {goal: program.minimise(goal) for goal in goal_order(options, previous_plan is not None)}
    return Optimum(goals, program.plan(goals))


def needs_branching(problem, goals):
    """Whether fractions of routes can beat one of these optimal counts by a whole number."""
    relaxed = _Program(Railway(problem), None, plan_pb2.Plan(), variable_type="C")
    counts = [goal for goal in goals if goal != "empty_km"]
    return any(relaxed.minimise(goal, hold_at=goals[goal]) < goals[goal] - 0.999 for goal in counts)


class _Program:
    def __init__(self, railway, unit_limit, previous_plan, variable_type="B"):
        self.railway, self.variable_type = railway, variable_type
        self.model = Model()
        self.model.hideOutput()
        self.model.setParam("misc/catchctrlc", False)
        self.model.setPresolve(SCIP_PARAMSETTING.OFF)
        self.model.setSeparating(SCIP_PARAMSETTING.FAST)
        self.model.setHeuristics(SCIP_PARAMSETTING.FAST)
        self.terms = defaultdict(list)  # by the name of a row or a goal
        self.earlier = connections(previous_plan, railway.days)
        self._add_choices()
        for run in railway.runs:
            uncovered = self.model.addVar(vtype=self.variable_type)
            self.terms["uncovered_trains"].append(uncovered)
            self.model.addCons(self._sum(("cover", run)) + uncovered == 1)
        self.terms["dropped_connections"].append(len(self.earlier))
        self._add_limits(unit_limit)

    def _add_choices(self):
        self.routes = {route: self._add_route(route) for route in self._distinct_routes()}
        self.links = self._add_links()

    def _distinct_routes(self):
        """Of routes that differ only in where they stable without a limit, the shortest is enough."""
        limited = {name for name, depot in self.railway.depots.items() if depot.HasField("stabling_capacity")}
        best = {}
        for route in self.railway.routes():
            places = tuple(sorted(place for place in route.places if place[0] in limited))
            key = route.start_depot, route.end_depot, route.ready, places, tuple(v.run for v in route.visits)
            if key not in best or route.empty < best[key].empty:
                best[key] = route
        return best.values()

    def _sum(self, name):
        return quicksum(self.terms[name])

    def _add_variable(self, runs, start, end, places):
        """A choice that holds a unit from `start` to `end`, and has it work `runs` one after the other."""
        chosen = self.model.addVar(vtype=self.variable_type)
        units = end // self.railway.period - start // self.railway.period
        self.terms["units"].append(units * chosen)
        self.terms["units", runs[0].fleet].append(units * chosen)
        for place in places:
            self.terms["places", *place].append(chosen)
        for a, b in zip(runs, runs[1:], strict=False):
            if ((a.train, a.day), (b.train, b.day)) in self.earlier:
                self.terms["dropped_connections"].append(-chosen)
        return chosen

    def _add_route(self, route):
        runs = [visit.run for visit in route.visits]
        chosen = self._add_variable(runs, route.pull_out, route.ready, route.places)
        for name in (
            *(("cover", run) for run in runs),
            ("start", route.start_depot, runs[0]),
            ("end", route.end_depot, runs[-1]),
            ("tasks", route.end_depot, self.railway.task_day(route)),
            "maintenance_tasks",
        ):
            self.terms[name].append(chosen)
        self.terms["empty_km"].append(route.empty / 1e6 * chosen)
        return chosen

    def _add_links(self):
        ends = {(route.end_depot, route.visits[-1].run): route.ready for route in self.routes}
        starts = {(route.start_depot, route.visits[0].run): route.pull_out for route in self.routes}
        links = {}
        for (depot, last), ready in ends.items():
            for (start_depot, first), pull_out in starts.items():
                if start_depot == depot and self.railway.may_follow(last, first):
                    leaves = ready + (pull_out - ready) % self.railway.period
                    places = [(depot, day) for day in self.railway.nights(ready, leaves)]
                    chosen = links[depot, last, first] = self._add_variable(
                        [last, first], ready, leaves, places
                    )
                    self.terms["end", depot, last].append(-chosen)
                    self.terms["start", depot, first].append(-chosen)
        for side, keys in (("end", ends), ("start", starts)):
            for key in keys:
                self.model.addCons(self._sum((side, *key)) == 0)
        return links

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
        model = self.model
        model.setObjective(self._sum(goal))
        model.optimize()
        assert model.getStatus() == "optimal"
        whole = goal != "empty_km" and hold_at is None
        value = round(model.getObjVal(), None if whole else 4)
        self.chosen_routes = [route for route, chosen in self.routes.items() if model.getVal(chosen) > 0.5]
        self.successor = {a: b for (_, a, b), chosen in self.links.items() if model.getVal(chosen) > 0.5}
        self.use = Counter(
            {
                name: round(model.getVal(self._sum(name)))
                for name in self.terms
                if name[0] in ("tasks", "places") and self.terms[name]
            }
        )
        model.freeTransform()
        model.addCons(self._sum(goal) <= (hold_at if hold_at is not None else value + (0 if whole else 1e-3)))
        return value

    def plan(self, goals):
        """The last solution, with what every plan must state, its uncovered runs and its depot use."""
        covered = {visit.run for route in self.chosen_routes for visit in route.visits}
        uncovered = [run for run in self.railway.runs if run not in covered]
        plan = plan_pb2.Plan(
            uncovered_trains=[run.train for run in uncovered],
            uncovered_runs=[plan_pb2.TrainRun(train=run.train, day=run.day) for run in uncovered],
            **{goal: goals[goal] for goal in _GOALS.values()},
        )
        for depot in self.railway.depots:
            for day in range(self.railway.days):
                tasks, places = self.use["tasks", depot, day], self.use["places", depot, day]
                plan.figures.depots.add(depot=depot, day=day, maintenance_tasks=tasks, stabling_places=places)
        waiting = {route.visits[0].run: route for route in self.chosen_routes}
        while waiting:
            plan.rotations.append(self._rotation(waiting))
        return plan

    def _rotation(self, waiting):
        period, first = self.railway.period, next(iter(waiting.values()))
        emu_type, company = first.visits[0].run.fleet
        rotation = plan_pb2.Rotation(emu_type=emu_type, company=company)
        route, shift = first, 0
        while waiting.pop(route.visits[0].run, None):
            written = rotation.routes.add(start_depot=route.start_depot, end_depot=route.end_depot)
            for visit in route.visits:
                if visit.stabled_before_at is not None:
                    written.activities.add(
                        kind=plan_pb2.ACTIVITY_KIND_STABLING, depot=visit.stabled_before_at
                    )
                day = visit.run.day + (visit.departure + shift - visit.run.departure) // DAY
                written.activities.add(kind=plan_pb2.ACTIVITY_KIND_TRAIN, train=visit.run.train, day=day)
            ready = route.ready + shift
            route = waiting.get(self.successor[route.visits[-1].run], first)
            shift = -((route.pull_out - ready) // period) * period
        rotation.units = shift // period
        return rotation


class _ProgramWithoutMaintenance(_Program):
    """Its choices are connections, each held as a route of two runs."""

    def _add_choices(self):
        self.routes, self.links, runs = {}, {}, self.railway.runs
        for pair in [pair for run in runs for later in runs for pair in self.railway.connections(run, later)]:
            one, other = pair.visits
            chosen = self._add_variable([one.run, other.run], one.departure, other.departure, pair.places)
            self.routes[pair] = chosen
            self.terms["cover", one.run].append(chosen)
            self.terms["reached", other.run].append(chosen)
            self.terms["empty_km"].append(pair.empty / 1e6 * chosen)
        for run in runs:
            self.model.addCons(self._sum(("cover", run)) == self._sum(("reached", run)))

    def _rotation(self, waiting):
        run, shift = next(iter(waiting)), 0
        rotation = plan_pb2.Rotation(emu_type=run.fleet[0], company=run.fleet[1])
        written = rotation.routes.add()
        while pair := waiting.pop(run, None):
            written.activities.add(
                kind=plan_pb2.ACTIVITY_KIND_TRAIN, train=run.train, day=run.day + shift // DAY
            )
            onward = pair.visits[1]
            if onward.stabled_before_at is not None:
                written.activities.add(kind=plan_pb2.ACTIVITY_KIND_STABLING, depot=onward.stabled_before_at)
            run, shift = onward.run, shift + onward.departure - onward.run.departure
        rotation.units = shift // self.railway.period
        return rotation
