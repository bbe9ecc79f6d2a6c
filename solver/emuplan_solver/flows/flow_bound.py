"""Bounds from the flow program, which knows formations, capacities and fleet limits."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from emuplan.v1 import solve_pb2
from emuplan_solver.flows.program import FlowProgram
from emuplan_solver.flows.relaxed import with_free_coupling, without_capacities
from emuplan_solver.flows.unit_flow import Steps
from emuplan_solver.network.context import Context, Job
from emuplan_solver.railway.goals import COUNTS, ROW_UNIT, Goal, only
from emuplan_solver.railway.measures import UNLIMITED
from emuplan_solver.railway.problem import Railway
from emuplan_solver.state.proofs import ALMOST, CappedBound
from emuplan_solver.support.arrays import Ints, Random


@dataclass(frozen=True)
class FlowBoundParams:
    """The full program can take a hundred times as long as one without coupling times and capacities, and
    solving it in whole numbers longer still. So each waits for an effort in proportion to its size.

    arcs_an_effort, whole_arcs_an_effort: the size of network that each step of effort allows for the
        full relaxation, and each step squared for whole numbers. More give better bounds, and plans later.
    nodes: of the search for whole numbers, for each step of effort.
    """

    arcs_an_effort: int = 20_000
    whole_arcs_an_effort: int = 1500
    nodes: int = 100


@dataclass
class FlowBound:
    context: Context
    params: FlowBoundParams
    fit: Callable[[Steps, Random], None]  # makes a plan of a flow
    with_calls: Railway  # the same, or a dated one with its bookings and hand-overs
    _done: set[tuple[int, ...]] = field(default_factory=set)  # (full, goal, caps) of each relaxation
    stage = solve_pb2.STAGE_FLOW

    def jobs(self, effort: int) -> list[Job]:
        incumbent, network = self.context.incumbent, self.context.network
        goals = incumbent.order.to_prove if incumbent.open_goal() is not None else incumbent.order.goals
        goals = [goal for goal in goals if goal not in (Goal.STRANDED, Goal.TASKS, Goal.COUPLINGS)]
        full = len(network.tail_run) <= self.params.arcs_an_effort * effort
        if not effort:
            return [lambda _: self._bound_ahead([goal for goal in goals if goal in COUNTS])]
        if (goal := next((goal for goal in goals if not incumbent.is_proven(goal)), None)) is None:
            return []
        if len(network.tail_run) <= self.params.whole_arcs_an_effort * effort**2:
            return [lambda random: self._bound_whole(goals, effort, random)]
        caps = incumbent.plan.goals
        if (key := (full, goal, *caps[incumbent.order.before(goal)])) in self._done:
            return []
        self._done.add(key)
        return [lambda _: self._bound(goal, caps, full)]

    def _bound_ahead(self, goals: list[Goal]) -> None:
        """Bounds for a plan that meets the bounds before. Mostly those that counting gave can be met, and
        then one program is enough."""
        proofs, caps = self.context.incumbent.proofs, np.full(len(Goal), UNLIMITED)
        for goal in goals:
            caps[goal] = proofs.bound(goal, caps)
        if self._bound(goals[-1], caps) is None:
            for goal in goals:
                if (least := self._bound(goal, caps)) is None:
                    return
                caps[goal] = least
        self._done |= {(False, goal, *caps[proofs.order.before(goal)]) for goal in goals}

    def _bound(self, goal: Goal, caps: Ints, full: bool = False) -> int | None:
        program, _ = self._program(goal, caps, full)
        if program.solve_relaxation() is None:
            return None
        least = self.context.incumbent.proofs.round_up(goal, program.lagrangian()[0])
        self.context.incumbent.prove(CappedBound(goal, caps.copy(), least))
        return least

    def _bound_whole(self, goals: list[Goal], effort: int, random: Random) -> None:
        """Each goal in turn, for as long as the one before gets proven."""
        incumbent = self.context.incumbent
        for goal in (goal for goal in goals if not incumbent.is_proven(goal)):
            caps, step = incumbent.plan.goals, incumbent.proofs.resolution(goal) / ROW_UNIT[goal]
            program, runs = self._program(goal, caps, full=True)
            steps, least = program.solve_whole(self.params.nodes * effort, gap=ALMOST * step)
            incumbent.prove(
                CappedBound(goal, caps, min(incumbent.proofs.round_up(goal, least), int(caps[goal])))
            )
            if steps is not None:
                self.fit(steps._replace(run=runs[steps.run]), random)
            if not incumbent.is_proven(goal):
                return

    def _program(self, goal: Goal, caps: Ints, full: bool) -> tuple[FlowProgram, Ints]:
        """Leaves out the formations that alone would miss more seats than the cap allows."""
        order = self.context.incumbent.order
        # A unit that goes to a call counts in a flow's fleet even if it runs no train.
        railway = self.context.railway if Goal.FLEET in (*order.before(goal), goal) else self.with_calls
        railway = railway if full else with_free_coupling(without_capacities(railway))
        trips, row_caps = railway.trips, order.row_caps(goal, caps)
        to_spare = max(row_caps[Goal.SEATS] - trips.fewest_missing[railway.own_trips].sum(), 0)
        railway, runs = railway.with_formations(
            trips.missing_seats - trips.fewest_missing[trips.of_formations] <= to_spare
        )
        return FlowProgram(railway, only(goal), self.context.control, row_caps), runs
