"""Plans without a relaxation: an assignment, annealed. Each plan found is offered to the incumbent."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from emuplan.v1 import solve_pb2
from emuplan_solver.flows.unit_flow import Steps
from emuplan_solver.heuristics.annealing.cooling import Cooling, cool
from emuplan_solver.heuristics.annealing.successors import Draft
from emuplan_solver.heuristics.repair import plan_from_routes
from emuplan_solver.network.context import Context, Job
from emuplan_solver.railway.goals import COVERAGE, Goal, typical_gains
from emuplan_solver.state.circulation import Circulation
from emuplan_solver.support.arrays import Floats, Random


@dataclass(frozen=True)
class AnnealingParams:
    """Moves are counted for each run. More give better plans, later.

    temperatures: the range of the first one, in the lesser of a unit and a task. Warmer forgets the start.
    cooling: by which the temperature falls. More ends nearer a local optimum, with less time at each stage.
    penalties: the range of a violation's first one, in the greater of a unit and a task. Lower crosses
        between plans more freely, and ends with violations more often.
    last_penalty: in the same unit. Above an uncovered run's 7.5, a violation is worse than leaving runs out.
    mends, mending_moves, mending_temperature: short, warm tries at high penalties, in units, for violations
        that are left. Without them one violation can cost a whole rotation.
    most_to_mend: violations above which that is not tried. More delays the other methods, mostly in vain.
    finishing_moves, finishing_warmth: on a dive's plan with long routes, whose last are its worst.
    fitting_moves: of each try on a flow's steps. The short ones give a plan at once where limits are loose.
    polishing_moves: on a dive's plan, for the goals that break ties.
    polished_route: the runs above which a dated route gets fewer such moves, since each takes longer.
    polishing_warmth: its first temperature, in typical gains. Warmer gets further, and needs more moves.
    replanning_warmth: of the usual temperatures. Any warmer, and the earlier plan melts away.
    """

    temperatures: tuple[float, float] = 0.1, 0.35
    cooling: float = 30
    penalties: tuple[float, float] = 0.1, 0.5
    last_penalty: float = 60
    mends: int = 3
    most_to_mend: float = 100
    mending_moves: int = 300
    mending_temperature: float = 0.3
    finishing_moves: int = 3000
    finishing_warmth: float = 0.25
    fitting_moves: tuple[int, ...] = 20, 50, 150, 1000
    polishing_moves: int = 300
    polished_route: int = 40
    polishing_warmth: float = 1.4
    replanning_warmth: float = 0.1


class Annealer:
    def __init__(self, context: Context, params: AnnealingParams, start: Steps, long_routes: bool) -> None:
        self.context, self._params, self._long_routes = context, params, long_routes
        self._railway, self._start = context.railway, Draft.of_steps(context.railway, start)
        self._unit = float(
            context.weights[Goal.FLEET] * self._railway.fleets.cost[self._railway.runs.fleet].min()
        )

    def anneal(
        self, start: Circulation | None, moves: int, km_pull: float, random: Random, warmth: float = 1
    ) -> None:
        """From the first steps, unless a plan is given. A firmer pull away from empty runs finds a fair
        plan sooner, but misses the counts that take long empty runs."""
        self._anneal(
            self._start if start is None else Draft.of_routes(self._railway, start.routes),
            moves,
            km_pull,
            random,
            warmth,
        )

    def fit(self, steps: Steps, random: Random) -> None:
        """Makes a plan of a flow, which knows nothing of limits."""
        params, context, draft = self._params, self.context, Draft.of_steps(self._railway, steps)
        task = min(context.weights[Goal.TASKS], self._unit)
        temperatures = params.temperatures[1] * task, params.temperatures[1] * task / params.cooling
        # A unit that is added to end a violation seldom goes again, so the penalty stays below its cost.
        *quick, full = (
            Cooling(moves * len(draft.run), temperatures, (task, self._unit))
            for moves in params.fitting_moves
        )
        for cooling in quick:
            links, _ = cool(draft.railway, draft.links, context.weights, cooling, random, context.control)
            context.incumbent.offer(Circulation.of(self._railway, draft._replace(links=links).routes()))
        self._cool(draft, context.weights, full, random)

    def polish(self, plan: Circulation, moves: int, random: Random) -> None:
        """Too cold to give up a count, so it works on the goals that break ties."""
        weights, draft = self.context.weights, Draft.of_routes(self._railway, plan.routes)
        gains = weights * typical_gains(self._railway)
        first = self._params.polishing_warmth * gains[[Goal.BUFFER, Goal.DISTANCE]].max()
        temperatures = first, min(gains[Goal.DISTANCE] / self._params.cooling, gains[gains > 0].min())
        if self._railway.rules.dated:  # a move is judged by whole duties
            longest = np.diff(plan.routes.first).max(initial=1)
            moves = -(-moves * self._params.polished_route // max(longest, self._params.polished_route))
        cooling = Cooling(moves * len(draft.run), temperatures, (2 * weights[Goal.UNCOVERED],) * 2)
        self._cool(draft, weights, cooling, random)

    def finish(self, plan: Circulation, random: Random) -> None:
        """Works over a dive's plan."""
        if self._long_routes and not self._railway.rules.dated:  # its moves would take longer than the dive
            self.anneal(plan, self._params.finishing_moves, 1, random, self._params.finishing_warmth)
        self.polish(plan, self._params.polishing_moves, random)

    def _anneal(self, draft: Draft, moves: int, km_pull: float, random: Random, warmth: float) -> None:
        params, weights = self._params, self.context.weights.copy()
        if weights[Goal.CHANGES]:
            warmth *= params.replanning_warmth
        elif Goal.DISTANCE not in self.context.incumbent.order.ranked:
            weights[Goal.DISTANCE] *= km_pull
        lesser, greater = sorted([self._unit, weights[Goal.TASKS]])
        first = warmth * lesser * random.uniform(*params.temperatures)
        last = max(greater * params.last_penalty, 2 * weights[Goal.UNCOVERED] * self._railway.rules.dated)
        penalties = greater * random.uniform(*params.penalties), last
        self._cool(
            draft,
            weights,
            Cooling(moves * len(draft.run), (first, first / params.cooling), penalties),
            random,
        )

    def _cool(self, draft: Draft, weights: Floats, cooling: Cooling, random: Random) -> None:
        params, context = self._params, self.context
        moves = min(cooling.moves, params.mending_moves * len(draft.run))
        temperatures = (params.mending_temperature * self._unit, cooling.temperatures[1])
        penalties = np.geomspace(
            cooling.penalties[1], max(cooling.penalties[1], 2 * weights[Goal.UNCOVERED]), params.mends + 1
        )
        for done, each in enumerate(
            [cooling, *(Cooling(moves, temperatures, pair) for pair in pairwise(penalties))]
        ):
            links, violations = cool(draft.railway, draft.links, weights, each, random, context.control)
            draft = draft._replace(links=links)
            if plan := Circulation.of(self._railway, routes := draft.routes()):
                context.incumbent.offer(plan)
                if self._railway.rules.dated and plan.goals[list(COVERAGE)].any():
                    context.incumbent.offer(plan_from_routes(context, routes))
                return
            if done in (0, params.mends):
                context.incumbent.offer(plan := plan_from_routes(context, routes))
            misses_nothing = self._railway.rules.dated and plan and not plan.goals[: Goal.FLEET].any()
            if violations > params.most_to_mend or misses_nothing:
                return


@dataclass
class Annealing:
    """Two runs from the assignment; after the opening, one of them from the best plan."""

    annealer: Annealer
    moves: int  # for each run and each step of effort, up to ten
    km_pull: float
    stage: "solve_pb2.Stage.ValueType"

    def jobs(self, effort: int) -> list[Job]:
        moves, best = self.moves * min(max(effort, 1), 10), self.annealer.context.incumbent.plan
        fresh = partial(self.annealer.anneal, None, moves, self.km_pull)
        again = partial(self.annealer.anneal, best, moves, 1)
        # Where there are formations, annealing cannot find good ones by itself.
        return [
            again if effort and self.annealer.context.railway.has_choices else fresh,
            again if effort else fresh,
        ]


@dataclass
class Polishing:
    annealer: Annealer
    moves: int
    stage = solve_pb2.STAGE_EMPTY_KM

    def jobs(self, effort: int) -> list[Job]:
        incumbent = self.annealer.context.incumbent
        return (
            []
            if all(map(incumbent.is_proven, incumbent.order.goals))
            else [partial(self.annealer.polish, incumbent.plan, self.moves)] * 2
        )
