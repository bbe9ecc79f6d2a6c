"""Wins back, by ejection chains, what the duties of a dated plan have lost."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from emuplan.v1 import solve_pb2
from emuplan_solver.heuristics.annealing.cooling import Cooling, cool
from emuplan_solver.heuristics.annealing.ejection import with_orphan_placed
from emuplan_solver.heuristics.annealing.successors import Draft
from emuplan_solver.heuristics.drafting import drivable
from emuplan_solver.heuristics.orphans import Piece, add_orphan, close_duties, lost_pieces
from emuplan_solver.heuristics.shortening import shortened
from emuplan_solver.network.context import Context, Job
from emuplan_solver.railway.goals import COVERAGE, Goal
from emuplan_solver.railway.links import Links
from emuplan_solver.railway.problem import NIGHT, PAIR, UNIT
from emuplan_solver.state.circulation import Circulation
from emuplan_solver.state.duties import Walk
from emuplan_solver.state.routes import Routes
from emuplan_solver.support.arrays import NONE, Random, ints

_WORK_A_RUN = 3000  # links that may be tried for each run. More place more orphans, where there are many
_SETTING_UP = 30  # links that take about as long as a run's share of a draft
_A_MOVE = 20  # the same for a move of annealing
_MOST_FOCUS = 60  # runs that get their moves. More mend long duties better, slowly
_COLD = 0.03  # the last temperature, in tasks


@dataclass(frozen=True)
class RecoveryParams:
    """A lenient chain may take duties past their limits, which annealing then mends around those duties.

    penalties: the range of that for a violation, in uncovered runs. Less covers more, with more to mend.
    most_misses: above their bounds, up to which that is tried. More delays the other methods, mostly in vain.
    moves: of annealing, for each run of those duties. More mend more, later.
    tidying_moves: the same at the end, for tasks and km.
    warmth: its first temperature, in changes or else in tasks. Warmer mends more, and changes more.
    mending: its penalties at first and at last, in uncovered runs. Lower gives up fewer runs, and fails more.
    """

    penalties: tuple[float, float] = 0.3, 2
    most_misses: int = 100
    moves: int = 1500
    tidying_moves: int = 400
    warmth: float = 0.3
    mending: tuple[float, float] = 0.5, 8


def recovered(context: Context, wanted: Routes) -> Circulation | None:
    """A plan with all that can be kept of these duties, or given to other units."""
    return _Recovery(context).plan_of(wanted)


@dataclass
class Recovering:
    """Lenient chains, from the earlier plan and from the best one."""

    context: Context
    params: RecoveryParams
    earlier: Routes | None
    stage = solve_pb2.STAGE_IMPROVING

    def jobs(self, effort: int) -> list[Job]:
        incumbent = self.context.incumbent
        best, (_, highest) = incumbent.plan.routes, self.params.penalties
        if not effort and self.earlier is not None:
            return [partial(self._recover, self.earlier, highest)]
        if all(map(incumbent.is_proven, [*COVERAGE, *[Goal.CHANGES] * (self.earlier is not None)])):
            return []
        if (incumbent.plan.goals - incumbent.now.bounds)[list(COVERAGE)].sum() > self.params.most_misses:
            return []
        return [partial(self._recover, start, None) for start in (self.earlier or best, best)]

    def _recover(self, wanted: Routes, penalty: float | None, random: Random) -> None:
        penalty = penalty or float(np.exp(random.uniform(*np.log(self.params.penalties))))
        recovery = _Recovery(self.context, _Leniency(self.params, penalty, random))
        if plan := recovery.plan_of(wanted):
            self.context.incumbent.offer(plan)
            self.context.incumbent.offer(self._tidied(plan, wanted, random))

    def _tidied(self, plan: Circulation, wanted: Routes, random: Random) -> Circulation | None:
        """Chains and mending leave needless tasks and km in the duties that they have touched."""
        railway, weights = self.context.railway, self.context.weights
        draft = Draft.of_routes(railway, plan.routes)
        successor, unit = draft.links["successor"], Walk.along(draft.railway, draft.links).unit
        known = np.isin(
            (draft.run * PAIR + draft.run[successor]) * railway.depot_count + draft.links["depot"],
            (wanted.run * PAIR + wanted.run[wanted.following()]) * railway.depot_count + wanted.depot,
        )
        is_new = ~known & (successor != NONE) & (draft.railway.runs.kind[successor] != UNIT)
        if not len(focus := np.flatnonzero(np.isin(unit, unit[is_new]))):
            return None
        temperatures = self.params.warmth * weights[Goal.TASKS], _COLD * weights[Goal.TASKS]
        moves, penalty = (
            self.params.tidying_moves * len(focus),
            self.params.mending[1] * weights[Goal.UNCOVERED],
        )
        cooling = Cooling(
            min(moves, self.params.moves * _MOST_FOCUS), temperatures, (penalty, penalty), focus
        )
        links, _ = cool(draft.railway, draft.links, weights, cooling, random, self.context.control)
        return Circulation.of(railway, draft._replace(links=links).routes())


@dataclass(frozen=True)
class _Leniency:
    params: RecoveryParams
    penalty: float
    random: Random


class _Recovery:
    def __init__(self, context: Context, leniency: _Leniency | None = None) -> None:
        self._context, self._railway, self._leniency = context, context.railway, leniency
        self._work_left = ints([_WORK_A_RUN * self._railway.run_count])

    def plan_of(self, wanted: Routes) -> Circulation | None:
        """First come the pieces that their unit cannot reach, while the units that they are coupled with are
        still in place. Then those that break a rule, and last each run or call that is open."""
        railway, runs, routes = self._railway, self._railway.runs, drivable(self._railway, wanted)
        if (plan := self._kept(routes)) is None:
            return None
        for piece in self._by_worth(lost_pieces(railway, wanted, routes)):
            routes, plan = self._with_piece(routes, plan, piece)
        for piece in self._by_worth(lost_pieces(railway, routes, plan.routes)):
            _, plan = self._with_piece(plan.routes, plan, piece)
        is_open = (plan.formed.units == 0) & (railway.trips.least_units == 1)
        singles = np.flatnonzero(is_open[runs.trip] & ~np.isin(runs.kind, [UNIT, NIGHT]))
        for piece in self._by_worth([[(run, NONE)] for run in singles.tolist()]):
            if not plan.formed.units[runs.trip[piece[0][0]]]:
                _, plan = self._with_piece(plan.routes, plan, piece)
        return plan

    def _kept(self, routes: Routes) -> Circulation | None:
        return Circulation.of(self._railway, routes) or shortened(
            self._railway, routes, self._context.control
        )

    def _by_worth(self, pieces: list[Piece]) -> list[Piece]:
        worth = np.append(self._context.weights, 0)[self._railway.runs.missed]
        if self._leniency:
            worth *= self._leniency.random.uniform(1, 2, len(worth))
        return sorted(pieces, key=lambda piece: -worth[[run for run, _ in piece]].sum())

    def _with_piece(self, routes: Routes, plan: Circulation, piece: Piece) -> tuple[Routes, Circulation]:
        """`plan` is what can be kept of `routes`. Both stay as they are unless that gets better."""
        if self._work_left[0] <= 0:
            return routes, plan
        context, rank = self._context, self._context.incumbent.order.rank
        draft = Draft.of_routes(self._railway, routes)
        self._work_left -= _SETTING_UP * len(draft.run)
        if (orphan := add_orphan(draft, piece)) == NONE:
            return routes, plan
        for penalty in [self._leniency.penalty, np.inf] if self._leniency else [np.inf]:
            weighed = context.weights, penalty * context.weights[Goal.UNCOVERED]
            links = with_orphan_placed(
                draft.railway, draft.links, orphan, *weighed, self._work_left, context.control.stop_flag
            )
            context.control.check()
            if not close_duties(draft.railway, links):
                continue
            links = self._mended(draft._replace(links=links), self._leniency) if self._leniency else links
            new = self._kept(placed := draft._replace(links=links).routes())
            if new is not None and rank(new.goals) < rank(plan.goals):
                routes, plan = placed, new
            if not Walk.along(draft.railway, links).violations.any():
                break
        return routes, plan

    def _mended(self, draft: Draft, leniency: _Leniency) -> Links:
        params, context, walk = leniency.params, self._context, Walk.along(draft.railway, draft.links)
        if not walk.violations.any():
            return draft.links
        focus = np.flatnonzero(np.isin(walk.unit, walk.unit[walk.violations > 0]))
        weights, (first, last) = context.weights, np.multiply(params.mending, context.weights[Goal.UNCOVERED])
        temperatures = params.warmth * weights[[Goal.CHANGES, Goal.TASKS]].max(), _COLD * weights[Goal.TASKS]
        cooling = Cooling(params.moves * min(len(focus), _MOST_FOCUS), temperatures, (first, last), focus)
        self._work_left -= _A_MOVE * cooling.moves
        return cool(draft.railway, draft.links, weights, cooling, leniency.random, context.control)[0]
