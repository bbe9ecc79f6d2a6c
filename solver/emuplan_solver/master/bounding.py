"""Raises one goal's bound as far as the relaxation goes."""

from emuplan_solver.arrays import Ints
from emuplan_solver.goals import Goal
from emuplan_solver.master.generation import Generation
from emuplan_solver.standing import ROW_UNIT, Standing

_SETTLED = 0.002
_QUICK_ROUNDS = 30  # at most, before each try
_EXACT_ROUNDS = 4  # in each try


def raise_bound(generation: Generation, standing: Standing, goal: Goal, caps: Ints, tries: int) -> None:
    """Adds cuts until the bound for plans within `caps` is as high as the relaxation's value."""
    reached = int(standing.bounds_for(caps)[goal])
    promised = float(caps[goal] / ROW_UNIT[goal])
    for _ in range(tries):
        if reached >= caps[goal]:
            return
        generation.converge(3, 0)
        generation.converge(_QUICK_ROUNDS, _SETTLED)
        for _ in range(_EXACT_ROUNDS):
            # With the centres at rest, each round only mends the prices that a route has faulted.
            generation.settle(move=False)
            cuts = generation.cuts()
            if not cuts:  # too many labels; there are fewer once the prices have settled further
                break
            standing.add_cuts(cuts)
            reached = max(reached, standing.round_up(goal, standing.implied(cuts, goal, caps)))
            promised = standing.implied(generation.hopes(), goal, caps)
            if reached >= min(standing.round_up(goal, promised), caps[goal]):
                break
        if generation.is_settled(_SETTLED) and reached >= standing.round_up(
            goal, max(promised, generation.totals[goal]) * 0.999 - 0.01
        ):
            return
