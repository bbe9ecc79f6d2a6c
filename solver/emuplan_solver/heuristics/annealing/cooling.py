"""One run of simulated annealing. Limits may be broken on the way, at a penalty that rises to the end."""

from typing import NamedTuple

import numpy as np

from emuplan_solver.heuristics.annealing.moves import MOST_LINKS, Move, Mover, Rotations, below, propose
from emuplan_solver.heuristics.annealing.trips import all_trip_violations, trips_around, uncovered_cost
from emuplan_solver.heuristics.annealing.violations import (
    NEVER_MAINTAINED,
    Trial,
    all_route_violations,
    exchange,
    violations_around,
)
from emuplan_solver.railway.goals import ROW_UNIT, Goal, only
from emuplan_solver.railway.links import Links, link_cost, new_links
from emuplan_solver.railway.problem import Railway
from emuplan_solver.state.circulation import Load
from emuplan_solver.state.control import Control
from emuplan_solver.state.duties import VIOLATION, Walk
from emuplan_solver.support.arrays import NONE, Floats, Ints, Random, ints
from emuplan_solver.support.compiled import kernel, step

_STAGES = 40  # of temperature, at least
_MOST_MOVES = 200_000  # between two looks at the stop flag


class Cooling(NamedTuple):
    """From the first stage to the last, in the weights' unit."""

    moves: int
    temperatures: tuple[float, float]
    penalties: tuple[float, float]  # for a violation
    focus: Ints | None = None  # the runs at which moves begin, if not all


class _Stage(NamedTuple):
    moves: int
    weights: Floats  # as `link_cost` takes them
    temperature: float
    penalty: float
    has_choices: bool


class _Best(NamedTuple):
    """The cheapest links met without a violation. One-item arrays let the kernel change the numbers."""

    links: Links
    cost: Floats  # less the cost of the present links
    present_violations: Ints


def cool(
    railway: Railway, links: Links, weights: Floats, cooling: Cooling, random: Random, control: Control
) -> tuple[Links, float]:
    """The cheapest links met that break no limit; failing that, the last, with their violations. Where units
    are maintained, each rotation of `links` must hold a maintenance."""
    if not len(links):
        return links, 0
    weights, stages = link_weights(railway, weights), max(_STAGES, cooling.moves // _MOST_MOVES)
    (trial, violations), has_choices = start_trial(railway, links, weights), railway.has_choices
    best = _Best(links.copy(), np.array([np.inf if violations else 0.0]), np.array([violations]))
    mover = Mover.of(
        railway, trial.now, np.arange(len(links)) if cooling.focus is None else cooling.focus, random
    )
    move = Move(np.empty(MOST_LINKS, np.int64), new_links(MOST_LINKS))
    first, last = zip(cooling.temperatures, cooling.penalties, strict=True)
    for temperature, penalty in np.geomspace(first, last, stages):
        control.check()
        stage = _Stage(cooling.moves // stages, weights, temperature, penalty / VIOLATION, has_choices)
        _try_moves(mover, move, trial, best, stage)
    return (
        (best.links, 0)
        if np.isfinite(best.cost[0])
        else (trial.now.links, best.present_violations[0] / VIOLATION)
    )


def link_weights(railway: Railway, weights: Floats) -> Floats:
    """As `link_cost` takes them."""
    return np.asarray(weights / ROW_UNIT / np.where(only(Goal.FLEET), railway.rules.period_days, 1))


def start_trial(railway: Railway, links: Links, weights: Floats) -> tuple[Trial, int]:
    """On a copy of the links, with their violations."""
    links = links.copy()
    covered = np.flatnonzero(links["successor"] != NONE)
    predecessor = np.full(len(links), NONE)
    trips = railway.trips
    predecessor[links["successor"][covered]] = covered
    now = Rotations(links, predecessor, np.searchsorted(railway.runs.trip, np.arange(len(trips.first))))
    room = np.empty(3 * MOST_LINKS, np.int64), new_links(1), np.zeros_like(trips.plain), trips.units[0].copy()
    trial = Trial(now, Load.of(railway, covered, links[covered]), *room, Walk(ints([]), ints([])))
    of_trips = all_trip_violations(railway, trial._replace(judged=~trial.judged), weights, railway.own_trips)
    return trial, trial.load.excess(railway) * VIOLATION + all_route_violations(railway, trial) + of_trips


@kernel
def _try_moves(mover: Mover, move: Move, trial: Trial, best: _Best, stage: _Stage) -> None:
    railway, penalty = mover.railway, stage.penalty
    for _ in range(stage.moves):
        count = propose(mover, move)
        cost, may_save = cost_of_links(
            railway, trial.now.links, move, count, stage.weights, stage.has_choices
        )
        # The Metropolis rule, drawn first: most moves fail it even if they mend every violation.
        allowance = -stage.temperature * np.log((below(mover, 1 << 30) + 1) / (1 << 30))
        if not count or cost - may_save - penalty * best.present_violations[0] > allowance:
            continue
        cost_before, before = _judge(railway, trial, move, count, stage)
        more = exchange(railway, trial, move, count)
        cost_after, after = _judge(railway, trial, move, count, stage)
        cost, more = cost + cost_after - cost_before, more + after - before
        # Seats weigh so much that no penalty would undo a violation that had bought some.
        lasting = more >= NEVER_MAINTAINED // 2 or (more > 0 and may_save == np.inf)
        if not lasting and cost + penalty * more <= allowance:
            _accept(best, trial.now.links, cost, more)
        else:
            exchange(railway, trial, move, count)


@step
def cost_of_links(
    railway: Railway, links: Links, move: Move, count: int, weights: Floats, has_choices: bool
) -> tuple[float, float]:
    """What the move adds to the cost by its links and plain trips, and what it may save in other trips."""
    cost, may_save = 0.0, 0.0
    for k in range(count):
        run, new = move.run[k], move.links[k]
        cost += link_cost(railway, weights, run, new) - link_cost(railway, weights, run, links[run])
        uncovers = int(new["successor"] == NONE) - int(links[run]["successor"] == NONE)
        if railway.trips.plain[railway.runs.trip[run]]:
            cost += uncovers * uncovered_cost(railway, weights, run)
        else:
            may_save += np.inf if uncovers else weights[Goal.CHANGES.value]
        # A split and a join may go, and with each what it takes of the buffers of two units.
        may_save += 2 * weights[Goal.COUPLINGS.value]
        may_save += 4 * has_choices * weights[Goal.BUFFER.value] * railway.runs.buffer[run]
    return cost, may_save


@step
def _judge(railway: Railway, trial: Trial, move: Move, count: int, stage: _Stage) -> tuple[float, int]:
    cost, violations = (
        trips_around(railway, trial, move, count, stage.weights) if stage.has_choices else (0.0, 0)
    )
    return cost, violations + violations_around(railway, trial, move.run[:count])


@step
def _accept(best: _Best, links: Links, cost: float, more_violations: int) -> None:
    best.present_violations[0] += more_violations
    best.cost[0] -= cost
    if not best.present_violations[0] and best.cost[0] > 1e-9:
        best.cost[0] = 0
        for run in range(len(links)):
            best.links[run] = links[run]
