"""Seeded dated problems that are too large for the exhaustive model, each made from a plan.

Units shuttle along a line, alone or in fixed pairs, and are maintained at night when they must be. Slots,
capacities, bookings and hand-overs are then drawn tightly around what happened. So the plan misses nothing.
It need not be optimal.
"""

import random
from collections import Counter
from dataclasses import dataclass, field
from itertools import permutations

from emuplan.v1 import plan_pb2, problem_pb2
from tests.oracle.random_problems import clock_text
from tests.oracle.sketches import depot, duty, horizon, moment, problem

STATIONS, DEPOT_STATIONS = "ABCDE", "ACE"  # A has slots, C a daily capacity, and E only stables
STOP_MINUTES, STOP_KM, ACCESS_MINUTES, ACCESS_KM, TURNAROUND = 35, 60, 5, 3, 10
MAX_KM, MAX_HOURS = 2600, 96
DAY, AVAILABLE, SLOT, HAND_OVER = 1440, 240, (1440, 1680), 1440 + 300  # minutes from a day's midnight
RUNS_A_DAY, LONGEST_DAY_KM = 5, 6 * 2 * STOP_KM + 2 * ACCESS_KM


@dataclass
class _Group:
    """Units that stay together."""

    names: list
    at: str
    km: int
    since: int | None  # the minute from which its hours run
    words: list = field(default_factory=list)


def planted_dated_problem(seed, runs=120, *, days=3, maintenance_mode=None, formations=True):
    """A problem with about this many runs, and a plan for it that meets every run, booking and hand-over."""
    chance = random.Random(seed)
    return _Planter(chance, days, maintenance_mode or chance.choice([1, 2])).plant(runs, formations)


class _Planter:
    def __init__(self, chance, days, mode):
        self.chance, self.days, self.mode = chance, days, mode
        self.maintained = mode != problem_pb2.MAINTENANCE_MODE_NONE
        self.trains, self.units, self.bookings, self.hand_overs = [], [], [], []
        self.tasks, self.places = Counter(), Counter()
        self.plan = plan_pb2.Plan(missing_seats=0)

    def plant(self, runs, formations):
        while len(self.trains) < runs - RUNS_A_DAY * self.days // 2 or not self.trains:
            self._add_group(2 if formations and self.chance.random() < 0.25 else 1)
        self.plan.units = self.plan.fleet_cost = len(self.units)
        self.plan.maintenance_tasks = self.tasks.total()
        self.units.append(
            {"id": "spare", "emu_type": "S", "depot": "Depot-E", "available": moment(AVAILABLE * 60)}
        )
        self.places.update(("E", day) for day in range(self.days))
        self.plan.duties.append(duty("spare Depot-E"))
        rules = {"max_distance_km": MAX_KM, "max_hours": MAX_HOURS, "maintenance_minutes": 120}
        rules |= {
            "turnaround_minutes": TURNAROUND,
            "maintenance_mode": self.mode,
            "max_units": 1 + formations,
        }
        message = problem(
            self.trains,
            map(self._depot, DEPOT_STATIONS),
            [f"{a} {b} {20 * _stops(a, b)} {STOP_KM * _stops(a, b)}" for a, b in permutations(STATIONS, 2)],
            rules=rules,
            unit_types=[{"id": "S", "seats": {"second": 200}}],
            horizon=horizon(self.days),
            units=self.units,
            bookings=self.bookings,
            hand_overs=self.hand_overs,
        )
        return message, self.plan

    def _depot(self, station):
        def most(counts):
            return max(counts[station, day] for day in range(self.days))

        fields = {"stabling_capacity": most(self.places) + self.chance.randint(0, 1)}
        fields["maintenance_capacity"] = most(self.tasks) + 1 if station == "C" else 0
        if station == "A":
            fields["slots"] = [
                _stay(day * DAY + SLOT[0], day * DAY + SLOT[1]) | {"units": max(self.tasks["A", day], 1)}
                for day in range(self.days)
            ]
        return depot(f"Depot-{station}", f"{station} {ACCESS_MINUTES} {ACCESS_KM}", **fields)

    def _add_group(self, size):
        chance, home = self.chance, self.chance.choice("AC")
        names, hours = [f"U{len(self.units) + k}" for k in range(size)], chance.randint(0, MAX_HOURS - 24)
        group = _Group(
            names,
            chance.choice(DEPOT_STATIONS),
            chance.randint(0, MAX_KM - LONGEST_DAY_KM),
            AVAILABLE - hours * 60,
        )
        state = {
            "km_since_maintenance": group.km,
            "hours_since_maintenance": hours,
            "home_depot": f"Depot-{home}",
        }
        for name in names:
            place = {"depot": f"Depot-{group.at}", "available": moment(AVAILABLE * 60)}
            self.units.append({"id": name, "emu_type": "S", **place, **state})
        for day in range(self.days):
            self._work(group, day, home)
        time = (self.days - 1) * DAY + HAND_OVER
        hours_left = MAX_HOURS - (0 if group.since is None else (time - group.since + 59) // 60)
        for name in names:
            self.plan.duties.append(
                duty(" ".join([name, *group.words, f"Depot-{group.at}"]), hand_over=len(self.hand_overs))
            )
            left = {
                "km_left": max(MAX_KM - group.km - chance.randint(0, 300), 0),
                "hours_left": max(hours_left - 6, 0),
            }
            self.hand_overs.append(
                {"depot": f"Depot-{group.at}", "time": moment(time * 60), "emu_type": "S", **left}
            )

    def _work(self, group, day, home):
        """One day's trains, and the night after them."""
        chance, size, midnight = self.chance, len(group.names), day * DAY
        time = chance.randrange(330, 480)
        if group.since is None:
            group.since = midnight + time - ACCESS_MINUTES
        worn = (
            group.km + 2 * LONGEST_DAY_KM > MAX_KM
            or midnight + 2 * DAY + AVAILABLE - group.since > MAX_HOURS * 60
        )
        due, count = worn and self.maintained, 0
        end = home if due else chance.choice(DEPOT_STATIONS)
        while count < RUNS_A_DAY - 1 or group.at != end:
            near = [s for s in STATIONS if 0 < _stops(s, group.at) <= 2]
            onward = (
                chance.choice(near) if count < RUNS_A_DAY - 1 else min(near, key=lambda s: _stops(s, end))
            )
            stops, name = _stops(group.at, onward), f"T{len(self.trains)}"
            times = {"departure": clock_text(time), "arrival": clock_text(time + STOP_MINUTES * stops)}
            way = {"origin": group.at, "destination": onward, "distance_km": STOP_KM * stops}
            demand = {"second": 200 * size - chance.randint(0, 190)}
            self.trains.append({"id": name, **way, **times, "days": [day], "demand": demand})
            group.words.append(f"{name}@{day}")
            group.at, group.km, count = onward, group.km + STOP_KM * stops, count + 1
            time += STOP_MINUTES * stops + chance.randint(TURNAROUND, 70)
        group.km += 2 * ACCESS_KM
        if due:
            group.words.append(f"+Depot-{end}")
            group.km, group.since = 0, None
            self.tasks[end, day] += size
        elif chance.random() < 0.1:
            group.words.append(f"#Depot-{end}")
            stay = _stay(midnight + SLOT[0], midnight + SLOT[1])
            self.bookings += [{"unit": name, "depot": f"Depot-{end}", **stay} for name in group.names]
        else:
            group.words.append(f"Depot-{end}")
            self.places[end, day] += size


def _stops(one, other):
    return abs(STATIONS.index(one) - STATIONS.index(other))


def _stay(start, end):
    return {"start": moment(start * 60), "end": moment(end * 60)}
