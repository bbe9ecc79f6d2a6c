"""One run of simulated annealing. Limits may be broken on the way, at a penalty that rises to the end."""

from typing import NamedTuple

import numpy as np

from emuplan_solver.heuristics.annealing.moves import MOST_LINKS, Move, Mover, Rotations, below, propose
from emuplan_solver.heuristics.annealing.violations import (
    NEVER_MAINTAINED,
    VIOLATION,
    Trial,
    all_route_violations,
    exchange,
    violations_around,
)
from emuplan_solver.railway.goals import ROW_UNIT, Goal
from emuplan_solver.railway.links import Links, link_cost, new_links
from emuplan_solver.railway.problem import Railway
from emuplan_solver.state.circulation import Load
from emuplan_solver.state.control import Control
from emuplan_solver.support.arrays import NONE, Floats, Ints, Random
from emuplan_solver.support.compiled import kernel, step

_STAGES = 40  # of temperature, at least
_MOST_MOVES = 200_000  # between two looks at the stop flag


class Cooling(NamedTuple):
    """From the first stage to the last, in the weights' unit."""

    moves: int
    temperatures: tuple[float, float]
    penalties: tuple[float, float]  # for a violation


class _Best(NamedTuple):
    """The cheapest links met without a violation. One-item arrays let the kernel change the numbers."""

    links: Links
    cost: Floats  # less the cost of the present links
    present_violations: Ints


def cool(
    railway: Railway, links: Links, weights: Floats, cooling: Cooling, random: Random, control: Control
) -> Links:
    """The cheapest links met that break no limit; failing that, the last. Where units are maintained,
    each rotation of `links` must hold a maintenance."""
    links, covered = links.copy(), np.flatnonzero(links["successor"] != NONE)
    predecessor = np.full(len(links), NONE)
    predecessor[links["successor"][covered]] = covered
    load = Load.of(railway, covered, links[covered])
    trial = Trial(Rotations(links, predecessor), load, np.empty(2 * MOST_LINKS, np.int64), new_links(1))
    violations = load.excess(railway) * VIOLATION + all_route_violations(railway, links)
    best = _Best(links.copy(), np.array([np.inf if violations else 0.0]), np.array([violations]))
    mover, move = (
        Mover.of(railway, trial.now, random),
        Move(np.empty(MOST_LINKS, np.int64), new_links(MOST_LINKS)),
    )
    link_weights, stages = weights / ROW_UNIT, max(_STAGES, cooling.moves // _MOST_MOVES)
    link_weights[Goal.UNITS] /= railway.rules.period_days
    first, last = zip(cooling.temperatures, cooling.penalties, strict=True)
    for temperature, penalty in np.geomspace(first, last, stages):
        control.check()
        _try_moves(
            mover, move, trial, best, link_weights, temperature, penalty / VIOLATION, cooling.moves // stages
        )
    return best.links if np.isfinite(best.cost[0]) else links


@kernel
def _try_moves(
    mover: Mover,
    move: Move,
    trial: Trial,
    best: _Best,
    weights: Floats,
    temperature: float,
    penalty: float,
    moves: int,
) -> None:
    railway, links = mover.railway, trial.now.links
    for _ in range(moves):
        count, cost = propose(mover, move), 0.0
        for k in range(count):
            run = move.run[k]
            cost += link_cost(railway, weights, run, move.links[k]) - link_cost(
                railway, weights, run, links[run]
            )
        # The Metropolis rule, drawn first: most moves fail it even if they mend every violation.
        allowance = -temperature * np.log((below(mover, 1 << 30) + 1) / (1 << 30))
        if not count or cost - penalty * best.present_violations[0] > allowance:
            continue
        more = -violations_around(railway, trial, move.run[:count])
        more += exchange(railway, trial, move, count)
        more += violations_around(railway, trial, move.run[:count])
        if more < NEVER_MAINTAINED // 2 and cost + penalty * more <= allowance:
            _accept(best, links, cost, more)
        else:
            exchange(railway, trial, move, count)


@step
def _accept(best: _Best, links: Links, cost: float, more_violations: int) -> None:
    best.present_violations[0] += more_violations
    best.cost[0] -= cost
    if not best.present_violations[0] and best.cost[0] > 1e-9:
        best.cost[0] = 0
        for run in range(len(links)):
            best.links[run] = links[run]
