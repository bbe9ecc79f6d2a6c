"""Chooses formations by diving on the flow program, and lets annealing fit the maintenance to them."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from emuplan.v1 import solve_pb2
from emuplan_solver.flows.program import FlowProgram
from emuplan_solver.flows.relaxed import with_free_coupling, without_capacities
from emuplan_solver.flows.unit_flow import NO_STEPS, Steps
from emuplan_solver.heuristics.annealing.annealer import Annealer
from emuplan_solver.heuristics.flow_dive import FlowDive, FlowDiveParams
from emuplan_solver.network.context import Context, Job
from emuplan_solver.railway.goals import ROW_UNIT, Goal, only
from emuplan_solver.railway.problem import Railway
from emuplan_solver.state.proofs import ALMOST
from emuplan_solver.support.arrays import WHOLE, Flags, Floats, Ints, Random, members


@dataclass(frozen=True)
class FormationParams:
    """Each formation of a trip with tight turns adds rows for all of them, so a dive is given only some.

    core_columns, least_core: about the columns that the formations of a dive may add, for each step of
        effort, and the fewest formations. More find better flows, in much more time.
    rough_weight: in units, the most that a trip weighs in the dive that chooses types. More keeps the
        order of the goals better, and slows the simplex method.
    free_share: the range of the trips that a later dive may change. The fewer, the more formations each gets.
    noise: in the cost of a unit, by which chance reorders a trip's formations by reduced cost.
    """

    core_columns: int = 4000
    least_core: int = 1000
    rough_weight: float = 100
    free_share: tuple[float, float] = 0.08, 0.5
    noise: float = 0.01
    dive: FlowDiveParams = FlowDiveParams()


class _Found(NamedTuple):
    value: float
    chosen: Flags  # by formation
    steps: Steps
    goals: Floats | Ints


class FormationSearch:
    stage = solve_pb2.STAGE_DIVING

    def __init__(self, context: Context, params: FormationParams, annealer: Annealer) -> None:
        self._context, self._params, self._annealer = context, params, annealer
        railway, weights = (
            context.railway,
            context.weights * (1 - only(Goal.TASKS) - only(Goal.COUPLINGS)),
        )
        # Annealing is better at capacities than a dive is, unless nothing else is left to it.
        self._railway = without_capacities(railway) if railway.rules.maintained else railway
        self._weights, self._found, self._trip = weights, list[_Found](), railway.trips.of_formations
        self._unit_cost = float(weights[Goal.FLEET] * railway.fleets.cost[railway.runs.fleet].max())
        # Until a relaxation knows better, a formation is judged by itself.
        fleet_cost = railway.units_by_fleet(np.arange(len(self._trip))) @ railway.fleets.cost
        self._reduced_cost = (
            weights[Goal.SEATS] * railway.trips.missing_seats + weights[Goal.FLEET] * fleet_cost
        )

    def jobs(self, effort: int) -> list[Job]:
        incumbent, plan = self._context.incumbent, self._context.incumbent.plan
        if not effort:
            return [self._first_dives]
        if all(incumbent.is_proven(goal) for goal in incumbent.order.ranked if goal != Goal.TASKS):
            return []
        # The best plan is a flow too, and may be the best one, since annealing can add units to trips.
        chosen = np.isin(np.arange(len(self._trip)), plan.formed.formation[plan.formed.units > 0])
        of_plan = _Found(float(self._weights @ (plan.goals / ROW_UNIT)), chosen, NO_STEPS, plan.goals)
        self._found = [min([of_plan, *self._found], key=lambda found: (found.value, found.chosen.tobytes()))]
        return [partial(self._dive_near, self._found[0], plan.goals, self._core(effort))] * 2

    def _core(self, effort: int) -> int:
        """The number of formations that a dive may choose from."""
        params, network = self._params, self._context.network
        return params.core_columns * effort * len(network.formations) // network.slacks.size

    def _first_dives(self, random: Random) -> None:
        """Where there are too many formations, a first dive without coupling times chooses the types, among
        those that its relaxation uses. A second one then chooses the numbers of units."""
        allowed, quick = np.ones(len(self._trip), np.bool_), with_free_coupling(self._railway)
        if len(self._context.network.formations) > self._core(1):
            rough = np.minimum(self._weights, self._params.rough_weight * self._unit_cost)
            rough[Goal.SEATS] = rough[Goal.UNCOVERED] / max(self._railway.trips.missing_seats.max(), 1)
            program = FlowProgram(quick, rough, self._context.control)
            if (amounts := program.solve_relaxation()) is not None:
                self._reduced_cost[program.network.formations] = program.lagrangian()[1][
                    program.formation_columns
                ]
                allowed = self._like(self._in_use(allowed, program, amounts), random)
            if found := self._dive(quick, allowed, rough, np.inf, random):
                allowed = self._like(found.chosen, random)
        self._fit(self._dive(self._railway, allowed, self._weights, np.inf, random), None, random)

    def _like(self, formations: Flags, random: Random) -> Flags:
        """The formations with at most one unit more than one of these, and of no other types."""
        trips, formations = self._railway.trips, self._for_every_trip(formations, random)
        k, other = members(trips.first, self._trip[formations])
        model = trips.units[formations][k]
        more = np.maximum(trips.units[other] - model, 0)
        return np.isin(
            np.arange(len(formations)), other[(more.sum(axis=1) <= 1) & ~(more > model).any(axis=1)]
        )

    def _for_every_trip(self, formations: Flags, random: Random) -> Flags:
        return np.asarray(
            formations | (~np.isin(self._trip, self._trip[formations]) & (self._ranks(random) == 0))
        )

    def _dive_near(self, best: _Found, goals: Ints, core: int, random: Random) -> None:
        """Frees some trips that lack seats, those that call where they do, and then others."""
        params, trips, runs, run = (
            self._params,
            self._railway.trips,
            self._railway.runs,
            self._railway.one_run_a_trip(),
        )
        seated = best.chosen & (trips.missing_seats == trips.fewest_missing[self._trip])
        wanting, ends = (
            ~np.isin(runs.trip[run], self._trip[seated]),
            np.stack([runs.origin[run], runs.destination[run]]),
        )
        centre = np.argmax(wanting + random.random(len(run)))
        # A station counts by the share of its trains that could be freed, so that hubs do not drown the rest.
        count = 1 + int(len(run) * np.exp(random.uniform(*np.log(params.free_share))))
        kinship = np.isin(ends, ends[:, centre]) * np.minimum(count / np.bincount(ends.ravel())[ends], 1)
        score = kinship.sum(axis=0) + wanting + random.uniform(0.5, 2) * random.random(len(run))
        is_free = np.isin(self._trip, runs.trip[run[np.argsort(-score)[:count]]])
        open_to = self._like(best.chosen, random) | (
            self._ranks(random) < max(core, params.least_core) // count
        )
        allowed = self._for_every_trip(best.chosen, random) | (is_free & open_to)
        cutoff = best.value + self._unit_cost * params.dive.tolerance
        self._fit(self._dive(self._railway, allowed, self._weights, cutoff, random), goals, random)

    def _ranks(self, random: Random) -> Ints:
        """Each formation's place among its trip's. Of about equal ones, the smaller come first."""
        size = self._railway.trips.units.sum(axis=1)
        noise = self._params.noise * self._unit_cost * (size + random.gumbel(size=len(size)))
        order = np.lexsort((self._reduced_cost + noise, size == 0, self._trip))
        return np.argsort(order) - self._railway.trips.first[self._trip]

    def _dive(
        self, railway: Railway, allowed: Flags, weights: Floats, cutoff: float, random: Random
    ) -> _Found | None:
        narrow, runs = railway.with_formations(allowed)
        program = FlowProgram(narrow, weights, self._context.control)
        least_gain = (
            ALMOST * self._weights[Goal.FLEET] * self._context.incumbent.proofs.resolution(Goal.FLEET)
        )
        amounts = FlowDive(program, self._params.dive, self._unit_cost, random).run(cutoff, least_gain)
        if amounts is None:
            return None
        steps, goals = program.flow(amounts), np.rint(program.goals(amounts) * ROW_UNIT)
        return _Found(
            program.value(),
            self._in_use(allowed, program, amounts),
            steps._replace(run=runs[steps.run]),
            goals,
        )

    def _fit(self, found: _Found | None, to_beat: Ints | None, random: Random) -> None:
        """Fits maintenance to a flow, unless its counts are no better than `to_beat`."""
        counts = [goal for goal in self._context.incumbent.order.ranked if goal != Goal.TASKS]
        if found is not None:
            self._found.append(found)
            if to_beat is None or list(found.goals[counts]) < list(to_beat[counts]):
                self._annealer.fit(found.steps, random)

    def _in_use(self, allowed: Flags, program: FlowProgram, amounts: Floats) -> Flags:
        """By formation of the whole railway."""
        used, kept = np.zeros_like(allowed), np.flatnonzero(allowed | ~self._railway.trips.units.any(axis=1))
        used[kept[program.network.formations]] = amounts[program.formation_columns] > WHOLE
        return used
