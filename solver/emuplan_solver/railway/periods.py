"""A plan for a shorter period, written out for a longer one."""

from collections.abc import Iterator
from math import gcd

from emuplan.v1 import plan_pb2

_DAYS_IN_A_FIELD = 2**31  # only a faulty plan comes near


def rotations_in(period: int, plan: plan_pb2.Plan) -> Iterator[plan_pb2.Rotation]:
    """The plan's rotations as they repeat in this period.

    A plan tells its own period by its depots' figures. Without them, or if that period does not divide this
    one, the rotations stay as they are.
    """
    own = 1 + max((use.day for use in plan.figures.depots), default=period - 1)
    if not 0 < own < period or period % own:
        yield from plan.rotations
        return
    for rotation in plan.rotations:
        # Each unit starts `own` days after the last. Starts that the period tells apart are rotations.
        days = rotation.units * own
        starts = gcd(days, period)
        for start in range(0, starts, own):
            yield _repeated(rotation, [start + k * days for k in range(period // starts)], days // starts)


def _repeated(rotation: plan_pb2.Rotation, first_days: list[int], units: int) -> plan_pb2.Rotation:
    longer = plan_pb2.Rotation(
        emu_type=rotation.emu_type,
        company=rotation.company,
        units=units if rotation.HasField("units") else None,
    )
    for first_day in first_days:
        for route in rotation.routes:
            longer.routes.append(route)
            for activity in longer.routes[-1].activities:
                activity.day = (activity.day + first_day) % _DAYS_IN_A_FIELD
    return longer
