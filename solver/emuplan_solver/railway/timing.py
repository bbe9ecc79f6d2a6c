"""The timing rules of a unit's moves. Each works on numbers, on arrays and inside compiled kernels."""

from typing import Any

import numpy as np

from emuplan_solver.railway.measures import DAY, UNLIMITED
from emuplan_solver.railway.problem import UNIT, USUAL, Railway, Rules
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
def turn_end(rules: Rules, arrival: Time, empty_run_and_wait: Time) -> Time:
    """The last departure for which a unit may wait at a station."""
    by_the_night = np.maximum(night_after(arrival) - 1, arrival + rules.max_night_turn)
    return np.minimum(by_the_night, arrival + empty_run_and_wait)


@shared_rule
def spare_after(coupling: Time, spare: Time, is_turn: Time) -> Time:
    """What a split and a join leave of a connection's spare time; negative if they rule it out. Only a turn
    needs their time, but where they are forbidden, and so take UNLIMITED, no connection will do."""
    return spare - coupling * is_turn - 2 * UNLIMITED * (coupling >= UNLIMITED)


@shared_rule
def shortfall(buffer: Time, spare: Time) -> Time:
    """What a connection's spare time lacks of the buffer."""
    return np.minimum(np.maximum(buffer - spare, 0), buffer)


@shared_rule
def stabling_end(arrival: Time, legs_and_turnaround: Time) -> Time:
    """The first departure that a unit can take after stabling over a night."""
    return np.maximum(night_after(arrival), arrival + legs_and_turnaround)


@shared_rule
def ready_time(arrival: Time, leg_and_maintenance: Time, daytime: Time) -> Time:
    """When a unit whose last train arrives at `arrival` can pull out again."""
    return np.maximum(arrival + leg_and_maintenance, night_after(arrival) - DAY * daytime)


@shared_rule
def is_in_time(rules: Rules, departure: Time, leaves: Time) -> Time:
    """A dated run does not come round again."""
    return (leaves == departure) | (not rules.dated)


@shared_rule
def task_time(railway: Railway, run: Time, depot: Time) -> Time:
    """A time on the day on which a task after this run counts."""
    earliest = np.maximum(railway.rules.first_move, railway.depots.opens[depot])
    return np.maximum(railway.runs.arrival[run], earliest)


@shared_rule
def ready_after(railway: Railway, run: Time, depot: Time, time_in: Time) -> Time:
    """When a unit that ends its route here can pull out again."""
    depots, arrival = railway.depots, railway.runs.arrival[run]
    works = (depots.kind[depot] == USUAL) & (depots.closes[depot] == 0)
    done = arrival + time_in + railway.fleets.maintenance[railway.runs.fleet[run]] * works
    event = task_time(railway, run, depot)
    return np.maximum(ready_time(event, done - event, depots.daytime[depot]), depots.closes[depot])


@shared_rule
def takes_a_place(railway: Railway, depot: Time, day: Time) -> Time:
    """Not on the nights within a slot."""
    return (day < railway.depots.opens[depot] // DAY) | (day >= railway.depots.closes[depot] // DAY)


@shared_rule
def may_pull_out(railway: Railway, run: Time, depot: Time, time_out: Time) -> Time:
    """For a call in the same depot a unit need not move, so it is never too early."""
    stays = railway.runs.site[run] == railway.depots.site[depot]
    return stays | (railway.runs.departure[run] - time_out >= railway.rules.first_move)


@shared_rule
def is_excused(railway: Railway, run: Time) -> Time:
    """Whether it is a unit that starts past a limit, and so may make its first leg or move."""
    runs = railway.runs
    return (runs.kind[run] == UNIT) & (runs.clock[run] + railway.fleets.max_duration[runs.fleet[run]] < 0)
