"""Recomputes every rule from a problem and a plan. It shares no logic with the search."""

from contextlib import suppress

from emuplan.v1 import plan_pb2, problem_pb2
from emuplan_solver.checker.activities import check_stated_activities
from emuplan_solver.checker.breaches import Breaches, EnoughBreaches
from emuplan_solver.checker.claims import check_claims
from emuplan_solver.checker.couplings import check_couplings
from emuplan_solver.checker.coverage import check_coverage
from emuplan_solver.checker.formations import check_formations
from emuplan_solver.checker.resources import check_capacities, check_unit_limits, depot_use
from emuplan_solver.checker.rotations import drive_rotation
from emuplan_solver.checker.rulebook import Rulebook
from emuplan_solver.validate import InvalidProblemError, validate

__all__ = ["breaches_of", "check"]


def check(
    problem: problem_pb2.Problem, plan: plan_pb2.Plan, *, most: int | None = None
) -> list[plan_pb2.Breach]:
    """Every rule that the plan breaks, and then every figure that it misstates; or the first `most`.

    A plan needs only its depots, its trains with their days, its stablings and its rotations' units.
    Whatever else it states must be right. Raises InvalidProblemError if the problem itself is faulty.
    """
    if faults := validate(problem, most=most):
        raise InvalidProblemError(faults)
    return breaches_of(problem, plan, most)


def breaches_of(problem: problem_pb2.Problem, plan: plan_pb2.Plan, most: int | None) -> list[plan_pb2.Breach]:
    """The same, for a problem that is known to be valid."""
    breaches = Breaches(most)
    with suppress(EnoughBreaches):
        _find_breaches(Rulebook(problem), plan, breaches)
    return breaches.found


def _find_breaches(book: Rulebook, plan: plan_pb2.Plan, breaches: Breaches) -> None:
    routes = [
        route
        for k, rotation in enumerate(plan.rotations)
        for route in drive_rotation(book, rotation, f"rotations[{k}]", breaches)
    ]
    formations, uncovered = check_coverage(book, plan, breaches)
    check_formations(book, formations, breaches)
    couplings = check_couplings(book, routes, formations, breaches)
    use = depot_use(book, routes)
    check_capacities(book, use, breaches)
    check_unit_limits(book, plan, breaches)
    for route in routes:
        check_stated_activities(route, breaches)
    check_claims(book, plan, routes, formations, couplings, uncovered, use, breaches)
