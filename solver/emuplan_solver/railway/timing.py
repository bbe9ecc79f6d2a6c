"""The timing rules of a unit's moves. Each works on numbers, on arrays and inside compiled kernels."""

from typing import Any

import numpy as np

from emuplan_solver.railway.measures import DAY
from emuplan_solver.railway.problem import Rules
from emuplan_solver.support.compiled import shared_rule

Time = Any  # seconds from the night of day 0: a whole number, or an array of them


@shared_rule
def nights_between(start: Time, end: Time) -> Time:
    """The nights in (start, end]."""
    return end // DAY - start // DAY


@shared_rule
def night_after(time: Time) -> Time:
    return (time // DAY + 1) * DAY


@shared_rule
def next_time(rules: Rules, repeating: Time, earliest: Time) -> Time:
    """When something that happens at `repeating` in every period first happens from `earliest` on."""
    return earliest + (repeating - earliest) % (rules.period_days * DAY)


@shared_rule
def turn_end(rules: Rules, arrival: Time) -> Time:
    """The last departure for which a unit may wait at a station."""
    return np.maximum(night_after(arrival) - 1, arrival + rules.max_night_turn)


@shared_rule
def stabling_end(arrival: Time, legs_and_turnaround: Time) -> Time:
    """The first departure that a unit can take after stabling."""
    return np.maximum(night_after(arrival), arrival + legs_and_turnaround)


@shared_rule
def ready_time(arrival: Time, leg_and_maintenance: Time, daytime: Time) -> Time:
    """When a unit whose last train arrives at `arrival` can pull out again."""
    return np.maximum(arrival + leg_and_maintenance, night_after(arrival) - DAY * daytime)
