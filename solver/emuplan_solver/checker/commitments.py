"""What a dated plan meets and misses beside its trains: bookings, hand-overs, and a depot for every unit."""

from collections.abc import Iterable
from typing import TypeVar

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.checker.breaches import Breaches
from emuplan_solver.checker.journeys import DrivenDuty
from emuplan_solver.checker.rulebook import Rulebook
from emuplan_solver.validate import quoted

_Name = TypeVar("_Name", int, str)
_LISTS = {
    "stranded_units": (pb.BREACH_KIND_DUTY, "unit", "stranded"),
    "missed_bookings": (pb.BREACH_KIND_BOOKING, "booking", "missed"),
    "missed_hand_overs": (pb.BREACH_KIND_HAND_OVER, "hand-over", "missed"),
}


def check_commitments(
    book: Rulebook, plan: pb.Plan, duties: list[DrivenDuty], breaches: Breaches
) -> dict[str, int]:
    """Gives the length of each list of what is missed, if that is known."""
    handed_over: dict[int, str] = {}
    for duty in duties:
        if duty.stated.HasField("hand_over"):
            index = duty.stated.hand_over
            if (first := handed_over.setdefault(index, duty.place)) != duty.place:
                message = f"hand-over {index} is met twice, here and at {first}"
                breaches.add(pb.BREACH_KIND_HAND_OVER, f"{duty.place}.hand_over", message)
    _check_stranded_together(book, duties, breaches)
    if book.units.keys() - {duty.unit.id for duty in duties}:
        return {}
    booked = {index for duty in duties for index in duty.bookings}
    stranded = [duty.unit.id for duty in duties if duty.stranded]
    bookings = [index for index in range(len(book.bookings)) if index not in booked]
    hand_overs = [index for index in range(len(book.hand_overs)) if index not in handed_over]
    return {
        "stranded_units": _check_list(plan, "stranded_units", stranded, breaches),
        "missed_bookings": _check_list(plan, "missed_bookings", bookings, breaches),
        "missed_hand_overs": _check_list(plan, "missed_hand_overs", hand_overs, breaches),
    }


def _check_list(plan: pb.Plan, field: str, missed: list[_Name], breaches: Breaches) -> int:
    """A plan may leave out the whole list, unless it has a bound on its length."""
    listed: Iterable[_Name] = getattr(plan, field)
    if not listed and not plan.bounds.HasField(field):  # type: ignore[arg-type]
        return len(missed)
    kind, noun, state = _LISTS[field]
    left = dict.fromkeys(missed)

    def named(name: _Name) -> str:
        return f"{noun} {quoted(name) if isinstance(name, str) else name}"

    for k, name in enumerate(listed):
        if name not in left:
            cause = "is listed twice" if name in missed else f"is listed, but is not {state}"
            breaches.add(kind, f"{field}[{k}]", f"{named(name)} {cause}")
        left.pop(name, None)
    for name in left:
        breaches.add(kind, field, f"{named(name)} is {state}, but is not listed")
    return len(missed)


def _check_stranded_together(book: Rulebook, duties: list[DrivenDuty], breaches: Breaches) -> None:
    firsts: dict[tuple[str, int], DrivenDuty] = {}
    for duty in duties:
        unit, has_history = duty.unit, bool(duty.steps) and duty.steps[0].start < book.fixed_until
        if unit.last_train and not has_history:
            first = firsts.setdefault((unit.last_train, book.moment(unit.available)), duty)
            if first.stranded != duty.stranded:
                pair = f"units {quoted(first.unit.id)} and {quoted(unit.id)}"
                breaches.add(
                    pb.BREACH_KIND_DUTY, duty.place, f"{pair} came together, but only one is stranded"
                )
