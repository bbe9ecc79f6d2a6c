"""Joins a rotation's routes into a closed cycle, and checks which train follows which."""

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.checker.breaches import Breaches, when
from emuplan_solver.checker.routes import DrivenRoute, Run, drive_route, stabling
from emuplan_solver.checker.rulebook import DAY, Rulebook
from emuplan_solver.validate import quoted


def drive_rotation(
    book: Rulebook, rotation: pb.Rotation, place: str, breaches: Breaches
) -> list[DrivenRoute]:
    """Checks a rotation, and gives those of its routes that are well enough formed to follow."""
    if not rotation.routes:
        breaches.add(pb.BREACH_KIND_MALFORMED, place, "the rotation has no route")
    if rotation.units < 1:
        breaches.add(pb.BREACH_KIND_MALFORMED, f"{place}.units", "a rotation needs at least one unit")
    fleet = rotation.emu_type, rotation.company
    routes = [
        drive_route(book, route, fleet, f"{place}.routes[{k}]", breaches)
        for k, route in enumerate(rotation.routes)
    ]
    for k, route in enumerate(routes):
        if route is None:
            continue
        for run, next_run in zip(route.runs, route.runs[1:], strict=False):
            _check_connection(book, run, next_run, breaches)
        closing = k == len(routes) - 1
        following = routes[0 if closing else k + 1]
        if following is None or (closing and rotation.units < 1):
            route.drivable = False
            continue
        _check_connection(book, route.runs[-1], following.runs[0], breaches)
        _wait(book, route, following, rotation.units * book.period if closing else 0, breaches)
    return [route for route in routes if route]


def _wait(
    book: Rulebook, route: DrivenRoute, following: DrivenRoute, days_on: int, breaches: Breaches
) -> None:
    """From one route's maintenance to the next pull-out, which is `days_on` later than it is written."""
    depot, shift = route.stated.end_depot, days_on * DAY
    pull_out = following.pull_out + shift
    if following.stated.start_depot != depot:
        breaches.add(
            pb.BREACH_KIND_ROTATION,
            f"{following.place}.start_depot",
            f"the route starts at {quoted(following.stated.start_depot)}, "
            f"but the one before it ends at {quoted(depot)}",
        )
    if pull_out < route.ready:
        closing = f"as the rotation closes after {days_on} d, " if days_on else ""
        breaches.add(
            pb.BREACH_KIND_ROTATION,
            following.place,
            f"{closing}the route pulls out at {when(pull_out)}, "
            f"but the unit is not ready until {when(route.ready)}",
        )
    if nights := book.nights(route.ready, pull_out):
        route.steps.append(stabling(depot, route.ready, pull_out, nights))
        following.wait_before = stabling(depot, route.ready - shift, following.pull_out, nights)


def _check_connection(book: Rulebook, run: Run, next_run: Run, breaches: Breaches) -> None:
    earlier, later = run.train.id, next_run.train.id
    required = book.required.get(earlier, later)
    if required != later:
        cause = f"but {quoted(required)} is required"
    elif (earlier, later) in book.forbidden:
        cause = "which is forbidden"
    else:
        return
    message = f"train {quoted(earlier)} is followed by {quoted(later)}, {cause}"
    breaches.add(pb.BREACH_KIND_CONNECTION_RULE, run.place, message)
