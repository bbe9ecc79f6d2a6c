"""Joins a rotation's routes into a closed cycle."""

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.checker.breaches import Breaches, when
from emuplan_solver.checker.driving import Spare, check_connection, stabling
from emuplan_solver.checker.routes import DrivenRoute, drive_route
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
    if len(rotation.routes) > 1 and not book.maintained:
        breaches.add(pb.BREACH_KIND_MALFORMED, place, "without maintenance a rotation is one route")
    routes = [
        drive_route(book, route, rotation, f"{place}.routes[{k}]", breaches)
        for k, route in enumerate(rotation.routes)
    ]
    for k, route in enumerate(routes):
        if route is None or not book.maintained:
            continue
        closing = k == len(routes) - 1
        following = routes[0 if closing else k + 1]
        if following is None or (closing and rotation.units < 1):
            route.drivable = False
            continue
        check_connection(book, route.runs[-1], following.runs[0], False, breaches)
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
    elif following.drivable:
        needed = book.unit_type(route.fleet[0]).maintenance_seconds
        route.spares.append(Spare(following.runs[0], pull_out - route.pull_in - needed))
    if nights := book.nights(route.ready, pull_out):
        route.steps.append(stabling(depot, route.ready, pull_out, nights))
        following.wait_before = stabling(depot, route.ready - shift, following.pull_out, nights)
