"""Plans without a relaxation: an assignment, annealed. Each plan found is offered to the incumbent."""

from dataclasses import dataclass
from functools import partial

from emuplan.v1 import solve_pb2
from emuplan_solver.heuristics.annealing.cooling import Cooling, cool
from emuplan_solver.heuristics.annealing.successors import links_for, links_of, routes_of
from emuplan_solver.heuristics.repair import plan_from_routes
from emuplan_solver.network.context import Context, Job
from emuplan_solver.railway.goals import Goal
from emuplan_solver.railway.links import Links
from emuplan_solver.state.circulation import Circulation
from emuplan_solver.support.arrays import Floats, Ints, Random


@dataclass(frozen=True)
class AnnealingParams:
    """Moves are counted for each run. More give better plans, later.

    temperatures: the range of the first one, in the lesser of a unit and a task. Warmer forgets the start.
    cooling: by which the temperature falls. More ends nearer a local optimum, with less time at each stage.
    penalties: the range of a violation's first one, in the greater of a unit and a task. Lower crosses
        between plans more freely, and ends with violations more often.
    last_penalty: in uncovered runs. Above 1, a violation is worse than leaving runs out.
    mends, mending_moves, mending_temperature: short, warm tries at high penalties, in units, for violations
        that are left. Without them one violation can cost a whole rotation.
    finishing_moves, finishing_warmth: on a dive's plan with long routes, whose last are its worst.
    polishing_moves: on a dive's plan, for the goals that break ties.
    replanning_warmth: of the usual temperatures. Any warmer, and the earlier plan melts away.
    """

    temperatures: tuple[float, float] = 0.1, 0.35
    cooling: float = 30
    penalties: tuple[float, float] = 0.2, 0.6
    last_penalty: float = 8
    mends: int = 3
    mending_moves: int = 300
    mending_temperature: float = 0.3
    finishing_moves: int = 3000
    finishing_warmth: float = 0.25
    polishing_moves: int = 300
    replanning_warmth: float = 0.1


class Annealer:
    def __init__(self, context: Context, params: AnnealingParams, successor: Ints, long_routes: bool) -> None:
        self.context, self._params, self._long_routes = context, params, long_routes
        self._railway, self._assigned = context.network.railway, links_for(context.network.railway, successor)

    def anneal(
        self, start: Circulation | None, moves: int, km_pull: float, random: Random, warmth: float = 1
    ) -> None:
        """From the assignment, unless another start is given. A firmer pull away from empty runs
        finds a fair plan sooner, but misses the counts that take long empty runs."""
        params, weights = self._params, self.context.weights
        if weights[Goal.CHANGES]:
            warmth *= params.replanning_warmth
        elif Goal.EMPTY not in self.context.incumbent.order.ranked:
            weights[Goal.EMPTY] *= km_pull
        lesser, greater = sorted(weights[[Goal.UNITS, Goal.TASKS]])
        first = warmth * lesser * random.uniform(*params.temperatures)
        penalties = greater * random.uniform(*params.penalties), params.last_penalty * weights[Goal.UNCOVERED]
        links = self._assigned if start is None else links_of(self._railway, start)
        self._cool(
            links, weights, Cooling(moves * len(links), (first, first / params.cooling), penalties), random
        )

    def polish(self, plan: Circulation, moves: int, random: Random) -> None:
        """Too cold to give up a count, so it works on the goals that break ties."""
        weights, links = self.context.weights, links_of(self._railway, plan)
        temperatures = 2 * self._params.cooling * weights[Goal.EMPTY], weights[Goal.EMPTY]
        self._cool(
            links,
            weights,
            Cooling(moves * len(links), temperatures, (2 * weights[Goal.UNCOVERED],) * 2),
            random,
        )

    def finish(self, plan: Circulation, random: Random) -> None:
        """Works over a dive's plan."""
        if self._long_routes:
            self.anneal(plan, self._params.finishing_moves, 1, random, self._params.finishing_warmth)
        self.polish(plan, self._params.polishing_moves, random)

    def _cool(self, links: Links, weights: Floats, cooling: Cooling, random: Random) -> None:
        params, context = self._params, self.context
        mending = Cooling(
            min(cooling.moves, params.mending_moves * len(links)),
            (params.mending_temperature * weights[Goal.UNITS], cooling.temperatures[1]),
            (2 * weights[Goal.UNCOVERED], cooling.penalties[1]),
        )
        for done, each in enumerate([cooling, *[mending] * params.mends]):
            links = cool(self._railway, links, weights, each, random, context.control)
            if plan := Circulation.of(self._railway, routes := routes_of(links)):
                context.incumbent.offer(plan)
                return
            if done in (0, params.mends):
                context.incumbent.offer(plan_from_routes(context, routes))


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
        return [fresh, partial(self.annealer.anneal, best, moves, 1) if effort else fresh]


@dataclass
class Polishing:
    annealer: Annealer
    moves: int
    stage = solve_pb2.STAGE_EMPTY_KM

    def jobs(self, effort: int) -> list[Job]:
        incumbent = self.annealer.context.incumbent
        return (
            []
            if incumbent.is_proven(Goal.EMPTY)
            else [partial(self.annealer.polish, incumbent.plan, self.moves)] * 2
        )
