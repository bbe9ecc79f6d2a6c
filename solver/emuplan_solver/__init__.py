"""Problem in, plan out. The public names are those in `__all__`."""

from emuplan_solver.api import solve, warm_up
from emuplan_solver.checker import check
from emuplan_solver.validate import Fault, InvalidProblemError, validate

__all__ = ["Fault", "InvalidProblemError", "check", "solve", "validate", "warm_up"]
