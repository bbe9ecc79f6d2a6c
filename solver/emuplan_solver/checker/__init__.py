"""Recomputes every rule from a problem and a plan. It shares no logic with the search."""

from collections.abc import Iterator
from contextlib import suppress

from emuplan.v1 import plan_pb2, problem_pb2
from emuplan_solver.checker.activities import check_stated_activities
from emuplan_solver.checker.breaches import Breaches, EnoughBreaches
from emuplan_solver.checker.claims import check_claims
from emuplan_solver.checker.commitments import check_commitments
from emuplan_solver.checker.couplings import check_couplings
from emuplan_solver.checker.coverage import check_coverage
from emuplan_solver.checker.duties import check_stated_duty, drive_duties
from emuplan_solver.checker.formations import check_formations
from emuplan_solver.checker.resources import check_capacities, check_unit_limits, depot_use
from emuplan_solver.checker.rotations import drive_rotation
from emuplan_solver.checker.rulebook import Rulebook
from emuplan_solver.validate import InvalidProblemError, moment_seconds, quoted, validate

__all__ = ["breaches_of", "check"]

_DATED_FIELDS = (
    "duties",
    "first_date",
    "fixed_until",
    "missed_bookings",
    "missed_hand_overs",
    "stranded_units",
)


def check(
    problem: problem_pb2.Problem, plan: plan_pb2.Plan, *, most: int | None = None
) -> list[plan_pb2.Breach]:
    """Every rule that the plan breaks, and then every figure that it misstates; or the first `most`.

    A plan needs only its depots, its trains with their days, its stablings and its rotations' units.
    A duty needs only its unit, its trains, its stays in depots, its end depot and its hand-over.
    Whatever else it states must be right. Raises InvalidProblemError if the problem itself is faulty.
    """
    if faults := validate(problem, most=most):
        raise InvalidProblemError(faults)
    return breaches_of(problem, plan, most)


def breaches_of(problem: problem_pb2.Problem, plan: plan_pb2.Plan, most: int | None) -> list[plan_pb2.Breach]:
    """The same, for a problem that is known to be valid."""
    breaches = Breaches(most)
    with suppress(EnoughBreaches):
        for place, message in _misfits(problem, plan):
            breaches.add(plan_pb2.BREACH_KIND_MALFORMED, place, message)
        if not breaches.found:
            _find_breaches(Rulebook(problem, plan.fixed_until), plan, breaches)
    return breaches.found


def _misfits(problem: problem_pb2.Problem, plan: plan_pb2.Plan) -> Iterator[tuple[str, str]]:
    """What makes it a plan of another kind of problem, or of other dates."""
    if not problem.HasField("horizon"):
        for field in _DATED_FIELDS:
            if getattr(plan, field):
                yield field, "only a dated plan has this, and the problem has no horizon"
        return
    first_date = problem.horizon.first_date
    if plan.rotations:
        yield "rotations", "the problem is dated, so its plan has duties in place of rotations"
    if plan.first_date not in ("", first_date):
        yield "first_date", f"the plan begins on {quoted(plan.first_date)}, and the problem on {first_date}"
    if plan.fixed_until:
        try:
            moment_seconds(first_date, plan.fixed_until)
        except ValueError as error:
            yield "fixed_until", str(error)


def _find_breaches(book: Rulebook, plan: plan_pb2.Plan, breaches: Breaches) -> None:
    routes = [
        route
        for k, rotation in enumerate(plan.rotations)
        for route in drive_rotation(book, rotation, f"rotations[{k}]", breaches)
    ]
    duties = drive_duties(book, plan, breaches)
    work = [*routes, *duties]
    formations, uncovered = check_coverage(book, plan, breaches)
    missed = {"uncovered_trains": uncovered} | check_commitments(book, plan, duties, breaches)
    check_formations(book, formations, breaches)
    couplings = check_couplings(book, work, formations, breaches)
    use = depot_use(book, work)
    check_capacities(book, work, use, breaches)
    check_unit_limits(book, plan, breaches)
    for route in routes:
        check_stated_activities(route, breaches)
    for duty in duties:
        check_stated_duty(duty, breaches)
    check_claims(book, plan, work, formations, couplings, missed, use, breaches)
