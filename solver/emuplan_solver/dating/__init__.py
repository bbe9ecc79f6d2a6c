"""Makes dated problems and plans from one another, and from cyclic ones. It works on messages alone.

It follows duties with the checker's parts, so that what it writes out is what the rules make of them.
"""

from emuplan_solver.dating.aligning import aligned
from emuplan_solver.dating.disrupting import disrupted
from emuplan_solver.dating.rolling import rolled
from emuplan_solver.dating.splitting import Split, previous_plan_faults, split_history
from emuplan_solver.dating.unrolling import unrolled

__all__ = ["Split", "aligned", "disrupted", "previous_plan_faults", "rolled", "split_history", "unrolled"]
