"""Raises one goal's bound as far as the relaxation goes."""

from emuplan_solver.arrays import Ints
from emuplan_solver.goals import Goal
from emuplan_solver.master.generation import Generation, P
from emuplan_solver.standing import Standing

_QUICK_ROUNDS = 3  # between two exact ones, until the prices have settled
_SETTLED = 0.002


def raise_bound(
    generation: Generation, standing: Standing, goal: Goal, caps: Ints, exact_rounds: int
) -> None:
    """Adds cuts until the bound for plans within `caps` is as high as the prices promise."""
    reached = 0
    for _ in range(exact_rounds):
        for _ in range(_QUICK_ROUNDS):
            if generation.is_settled(_SETTLED):
                break
            generation.settle()
            generation.price()
        generation.settle()
        cut = generation.cut()
        if cut is None:
            return
        standing.add_cut(cut)
        reached = max(reached, standing.round_up(goal, standing.implied([cut], goal, caps)))
        promised = standing.implied([generation.hope()], goal, caps)
        if P("BV", 0):
            print(
                goal.name,
                round(standing.implied([cut], goal, caps), 3),
                round(promised, 3),
                generation.totals[:3].round(2),
                generation.market.price[:3].round(2),
                round(generation.violation, 2),
                round(generation.gain, 4),
                round(generation._pace, 2),
                round(__import__("time").process_time(), 1),
                flush=True,
            )
        if reached >= caps[goal] or (
            generation.is_settled(_SETTLED) and reached >= standing.round_up(goal, promised * 0.999 - 0.01)
        ):
            return
