"""A plan as the search holds it: for each run, the link to the run that its unit works next."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emuplan_solver.arrays import NONE, Flags, Floats, Ints, ints, spread
from emuplan_solver.compiled import holds, kernel, step
from emuplan_solver.goals import Goal
from emuplan_solver.measures import DAY
from emuplan_solver.moves import next_time, nights_between, ready_time, stabling_end, turn_end
from emuplan_solver.problem import Railway

LINK = np.dtype(
    [
        (name, np.int64)
        for name in (
            "successor",  # NONE where the run is uncovered
            "depot",  # NONE for a turn
            "maintained",  # 1 where the route ends
            # The rest follows from those three. The unit always takes the successor's first possible day.
            "span",  # from this departure to the next
            "nights",
            "empty_in",  # the leg into the depot, or a turn's empty run
            "empty_out",
            "time_in",
            "time_out",
            "stabled_from",  # the first day on which it takes a place
            "places",
        )
    ]
)
Links = NDArray[np.void]
Link = Any  # one record of `Links`


def new_links(count: int) -> Links:
    links = np.zeros(count, LINK)
    links["successor"] = links["depot"] = NONE
    return links


@step
def fill_link(railway: Railway, run: int, link: Link) -> bool:
    """Works out a link from its first three fields. Returns whether the rules allow it."""
    runs, rules, following, depot = railway.runs, railway.rules, link["successor"], link["depot"]
    link["span"] = link["nights"] = link["stabled_from"] = link["places"] = 0
    link["empty_in"] = link["empty_out"] = link["time_in"] = link["time_out"] = 0
    if following == NONE:
        return True
    if runs.fleet[run] != runs.fleet[following] or not _may_connect(railway, run, following):
        return False
    arrival, here, there = runs.arrival[run], runs.destination[run], runs.origin[following]
    if depot == NONE:
        way = railway.turns.number[here, there] - 1
        if way == NONE or link["maintained"]:
            return False
        link["empty_in"], link["time_in"] = railway.turns.distance[way], railway.turns.duration[way]
        earliest = arrival + link["time_in"] + runs.turnaround[following]
        leaves = next_time(rules, runs.departure[following], earliest)
        if leaves > turn_end(rules, arrival):
            return False
    else:
        leg_in, leg_out = railway.legs_in.number[here, depot] - 1, railway.legs_out.number[there, depot] - 1
        if leg_in == NONE or leg_out == NONE:
            return False
        link["empty_in"], link["time_in"] = railway.legs_in.distance[leg_in], railway.legs_in.duration[leg_in]
        link["empty_out"], link["time_out"] = (
            railway.legs_out.distance[leg_out],
            railway.legs_out.duration[leg_out],
        )
        if link["maintained"]:
            if not railway.depots.maintains[runs.fleet[run], depot]:
                return False
            ready = ready_time(rules, arrival, link["time_in"], railway.depots.daytime[depot])
            leaves = next_time(rules, runs.departure[following], ready + link["time_out"])
            link["stabled_from"], link["places"] = (
                ready // DAY,
                nights_between(ready, leaves - link["time_out"]),
            )
        else:
            needed = link["time_in"] + link["time_out"] + runs.turnaround[following]
            leaves = next_time(rules, runs.departure[following], stabling_end(arrival, needed))
            link["stabled_from"], link["places"] = arrival // DAY, nights_between(arrival, leaves)
    link["span"], link["nights"] = leaves - runs.departure[run], nights_between(runs.departure[run], leaves)
    return True


@step
def _may_connect(railway: Railway, run: int, following: int) -> bool:
    rules, train, next_train = railway.connections, railway.runs.train[run], railway.runs.train[following]
    if rules.required[train] != NONE and rules.required[train] != next_train:
        return False
    return not holds(rules.forbidden, train * len(rules.required) + next_train)


@step
def measure_route(railway: Railway, links: Links, before: int) -> tuple[int, int, int]:
    """The last run, distance and duration of the route after the maintenance that follows `before`."""
    runs, run = railway.runs, links[before]["successor"]
    distance, duration = links[before]["empty_out"], links[before]["time_out"]
    while not links[run]["maintained"]:
        distance += runs.distance[run] + links[run]["empty_in"] + links[run]["empty_out"]
        duration += links[run]["span"]
        run = links[run]["successor"]
    distance += runs.distance[run] + links[run]["empty_in"]
    return run, distance, duration + runs.arrival[run] - runs.departure[run] + links[run]["time_in"]


@kernel
def fill_links(railway: Railway, run: Ints, links: Links) -> Flags:
    """Works out link k as one that leaves `run[k]`. Returns which the rules allow."""
    allowed = np.empty(len(run), np.bool_)
    for k in range(len(run)):
        allowed[k] = fill_link(railway, run[k], links[k])
    return allowed


@kernel
def sound_runs(railway: Railway, links: Links, allowed: Flags) -> Flags:
    """Which runs are in a route that keeps every rule of its own. No run may have two predecessors."""
    sound, rules = np.zeros(len(links), np.bool_), railway.rules
    for before in range(len(links)):
        run = links[before]["successor"]
        if not links[before]["maintained"] or run == NONE or not allowed[before]:
            continue
        while run != NONE and allowed[run] and not links[run]["maintained"]:
            run = links[run]["successor"]
        if run == NONE or not allowed[run]:
            continue
        last, distance, duration = measure_route(railway, links, before)
        at_home = not rules.home_depot or links[last]["depot"] == links[before]["depot"]
        if at_home and distance <= rules.max_distance and duration <= rules.max_duration:
            run = before
            while run != last or not sound[run]:
                run = links[run]["successor"]
                sound[run] = True
    return sound


@dataclass(frozen=True)
class Load:
    """What some links take."""

    units: Floats  # by fleet
    tasks: Ints  # by depot and day
    places: Ints  # by depot and day


def load_of(railway: Railway, links: Links, run: Ints) -> Load:
    """The load of the links that leave these runs."""
    period, shape = railway.rules.period_days, (len(railway.depots.daytime), railway.rules.period_days)
    links, ends = links[run], links["maintained"][run] != 0
    task_day = railway.runs.arrival[run[ends]] // DAY % period
    stabled, day = spread(links["stabled_from"], links["places"])
    return Load(
        np.bincount(railway.runs.fleet[run], links["nights"], len(railway.fleet_limit)) / period,
        np.bincount(links["depot"][ends] * period + task_day, minlength=shape[0] * period).reshape(shape),
        np.bincount(links["depot"][stabled] * period + day % period, minlength=shape[0] * period).reshape(
            shape
        ),
    )


@dataclass(frozen=True)
class Circulation:
    """Links that keep every rule."""

    links: Links
    goals: Ints  # in the order of `Goal`

    @staticmethod
    def of(railway: Railway, links: Links) -> "Circulation | None":
        """Completes links of which the first three fields are set. None if they break a rule."""
        links, every = links.copy(), np.arange(len(links))
        allowed, covered = fill_links(railway, every, links), links["successor"] != NONE
        if not np.array_equal(np.sort(links["successor"][covered]), every[covered]):
            return None
        if not np.array_equal(sound_runs(railway, links, allowed), covered):
            return None
        load, depots, previous = load_of(railway, links, every), railway.depots, railway.connections.previous
        goals = {
            Goal.UNCOVERED: (~covered).sum(),
            Goal.UNITS: round(load.units.sum()),
            Goal.TASKS: load.tasks.sum(),
            Goal.CHANGES: ((previous != NONE) & (previous != links["successor"])).sum(),
            Goal.EMPTY: links["empty_in"].sum() + links["empty_out"].sum(),
        }
        too_much = (
            goals[Goal.UNITS] > railway.unit_limit
            or (load.units > railway.fleet_limit).any()
            or (load.tasks > depots.maintenance_capacity[:, None]).any()
            or (load.places > depots.stabling_capacity[:, None]).any()
        )
        return None if too_much else Circulation(links, ints([goals[goal] for goal in Goal]))
