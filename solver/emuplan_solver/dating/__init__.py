"""Makes dated problems and plans from one another, and from cyclic ones. It works on messages alone."""

from emuplan_solver.dating.unrolling import unrolled

__all__ = ["unrolled"]
