"""Moves a dated problem and its plan on to a later moment."""

from typing import NamedTuple

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1.problem_pb2 import Problem
from emuplan_solver.checker.rulebook import DAY, Rulebook
from emuplan_solver.dating.aligning import redated
from emuplan_solver.dating.history import Cut, cut_duties, runs_in
from emuplan_solver.dating.remainder import Remainder
from emuplan_solver.dating.requests import moment_in, require_dated, require_kept, require_valid
from emuplan_solver.dating.totals import written_out
from emuplan_solver.validate import Fault, InvalidProblemError, quoted


class Rolled(NamedTuple):
    problem: Problem
    plan: pb.Plan | None  # what is left of it, unless the units went into another problem


def rolled(problem: Problem, plan: pb.Plan, moment: str, into: Problem | None = None) -> Rolled:
    """What is left of the problem at that moment; or of `into`, with the problem's units in place of its own.

    Raises InvalidProblemError for a faulty problem or moment, or a plan that breaks a rule.
    """
    require_dated(problem)
    require_kept(problem, plan)
    time, plan = moment_in(problem, moment, "moment"), written_out(problem, plan)
    book = Rulebook(problem, plan.fixed_until)
    if time < book.first_move:
        raise InvalidProblemError([Fault("moment", f"{moment} is before the plan's own start")])
    cuts = cut_duties(problem, plan, time)
    if into is not None:
        _require_sequel(problem, cuts, into)
    target = problem if into is None else into
    left = Remainder(problem, cuts, moment, target)
    if not left.has_runs():
        raise InvalidProblemError([Fault("moment", f"no run is left to plan after {moment}")])
    left.drop_past()
    require_valid(left.problem, name="problem" if into is None else "into")
    if into is not None:
        return Rolled(left.problem, None)
    rest, missed = redated(left.rest(), left.problem), set(plan.missed_bookings)
    rest.missed_bookings.extend(k for k, index in enumerate(left.bookings) if index in missed)
    return Rolled(left.problem, written_out(left.problem, rest))


def _require_sequel(problem: Problem, cuts: list[Cut], into: Problem) -> None:
    require_dated(into, "into")
    trial = Problem()
    trial.CopyFrom(into)
    del trial.units[:], trial.bookings[:]
    require_valid(trial, but="problem.units", name="into")
    days = Rulebook(problem).moment(f"{into.horizon.first_date}T00:00") // DAY
    if skipped := [run for cut in cuts for run in runs_in(cut.rest) if run[1] < days]:
        train = quoted(min(skipped, key=lambda run: run[1])[0])
        cause = f"train {train} of an earlier date has yet to leave; roll to a later moment"
        raise InvalidProblemError([Fault("into.horizon.first_date", cause)])
    known = {unit.id for unit in problem.units}
    for k, booking in enumerate(into.bookings):
        if booking.unit not in known:
            raise InvalidProblemError(
                [Fault(f"into.bookings[{k}].unit", f"there is no unit {quoted(booking.unit)}")]
            )
    trial.units.extend(problem.units)
    trial.bookings.extend(into.bookings)
    require_valid(trial, only="problem.bookings", name="into")
