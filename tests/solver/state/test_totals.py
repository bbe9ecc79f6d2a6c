from dataclasses import replace

from emuplan_solver.railway.goals import Goal
from emuplan_solver.state.proofs import CappedBound, Cut
from emuplan_solver.state.totals import Totals
from tests.oracle.sketches import depot, problem
from tests.solver.context import context_of
from tests.solver.state.test_proofs import WEIGHTS, caps


def part(units, *known):
    now = context_of(
        problem([f"{k} A A 0{k}:00 0{k}:30 10" for k in range(10)], [depot("D", "A 5 1")])
    ).incumbent.now
    proofs = now.proofs
    for found in known:
        proofs = proofs.adding(found)
    return replace(
        now, plan=replace(now.plan, goals=caps(0, units)), proofs=proofs, bounds=proofs.bounds(caps(0, units))
    )


def test_a_unit_that_one_part_might_save_lowers_the_bound_on_another_parts_tasks():
    settled = part(3, CappedBound(Goal.FLEET, caps(0, 0), 3), [Cut(WEIGHTS, 23.2)])
    others = [part(units, CappedBound(Goal.FLEET, caps(0, 0), 2)) for units in (2, 3)]
    assert [Totals.of([settled, other]).bounds[Goal.TASKS] for other in others] == [9, 4]
