"""Seeded problems, mostly with formations, that are too large for the oracle, each made from a plan.

A day is played through on a line of five stations. Formations turn round whole, divide into through
portions, or break up into units that later trains take. Demand, lengths, limits and capacities are then
drawn tightly around what happened. So the plan covers every run and misses no seat. It need not be optimal.
"""

import heapq
import random
from collections import Counter
from dataclasses import dataclass, field
from itertools import permutations

from emuplan.v1 import problem_pb2
from tests.oracle.random_problems import clock_text
from tests.oracle.sketches import depot, plan, problem, rotation

STATIONS = "ABCDE"
COUPLING_STATIONS = "ACE"  # each has a depot
TYPES = {
    "short": {"seats": {"first": 20, "second": 150}, "length_m": 80, "cost": 2, "family": "F"},
    "long": {"seats": {"first": 50, "second": 260}, "length_m": 130, "cost": 3, "family": "F"},
    "lone": {"seats": {"first": 60, "second": 400}, "length_m": 200, "cost": 5, "max_units": 1},
}
TURNAROUND, COUPLING, DWELL, STOP_MINUTES, STOP_KM, ACCESS_KM = 10, 8, 2, 35, 60, 3
FIRST_START, LAST_START, LAST_BREAK = 400, 1140, 1200  # in minutes; every unit is home and ready by morning


@dataclass(eq=False)
class _Unit:
    emu_type: str
    home: str
    trains: list = field(default_factory=list)
    km: int = 2 * ACCESS_KM
    at: str = ""
    since: int = 0


def planted_formation_problem(seed, runs=120, *, period_days=1, maintenance_mode=None, plain=False):
    """A problem with about this many runs, at least 50, and a complete plan that misses no seats.
    In a plain one each train takes one unit of one type."""
    chance = random.Random(seed)
    mode = maintenance_mode or chance.choice([1, 2])
    day = _Day(chance, runs // period_days, plain)
    # Two like units take turns, and so need a task only every second day. No route may hold a run twice.
    duties, unpaired = [], {}
    for unit in day.units:
        unit.km += STOP_KM * _stops(unit.at, unit.home)
        other = unpaired.pop((unit.emu_type, unit.home), None)
        if other and set(other[0].trains).isdisjoint(unit.trains):
            other.append(unit)
        else:
            duties.append(unpaired.setdefault((unit.emu_type, unit.home), [unit]))
    maintained = mode != problem_pb2.MAINTENANCE_MODE_NONE
    rotations = [one for duty in duties for one in _rotations(duty, period_days, maintained)]
    tasks, units = Counter(duty[0].home for duty in duties), Counter(unit.home for unit in day.units)
    places = units - tasks if maintained else units
    longest = {
        name: max((sum(u.km for u in duty) for duty in duties if duty[0].emu_type == name), default=1000)
        for name in TYPES
    }
    fleet = Counter(unit.emu_type for unit in day.units)
    message = problem(
        day.trains,
        [
            depot(
                f"Depot-{s}",
                f"{s} 5 {ACCESS_KM}",
                maintenance_capacity=tasks[s] + chance.randint(0, 2),
                stabling_capacity=places[s] + chance.randint(0, 2),
            )
            for s in COUPLING_STATIONS
        ],
        [f"{a} {b} {20 * _stops(a, b)} {STOP_KM * _stops(a, b)}" for a, b in permutations(STATIONS, 2)],
        through=day.through,
        rules={
            "turnaround_minutes": TURNAROUND,
            "coupling_minutes": COUPLING,
            "max_units": 1 if plain else 3,
            "maintenance_minutes": 120,
            "maintenance_mode": mode,
            "period_days": period_days,
        },
        stations=[{"id": s, "no_coupling": True} for s in STATIONS if s not in COUPLING_STATIONS],
        unit_types=[{"id": name, "max_distance_km": longest[name], **TYPES[name]} for name in TYPES],
        fleet_limits=[{"emu_type": name, "units": fleet[name] + chance.randint(0, 2)} for name in TYPES],
    )
    cost = sum(TYPES[name]["cost"] * count for name, count in fleet.items())
    all_tasks = len(duties) * period_days if maintained else 0
    return message, plan(
        *rotations, units=fleet.total(), fleet_cost=cost, maintenance_tasks=all_tasks, missing_seats=0
    )


def _stops(one, other):
    return abs(STATIONS.index(one) - STATIONS.index(other))


def _rotations(duty, period, maintained):
    """The days of a duty repeat without end. Each start that the period tells apart is a rotation."""
    home, length = f"Depot-{duty[0].home}", len(duty)
    starts = length if period % length == 0 else 1
    days = period * length // starts
    for start in range(starts):
        worked = [" ".join(f"{name}@{start + k}" for name in duty[k % length].trains) for k in range(days)]
        stabled = f" {home} ".join
        routes = [f"{home} {stabled(worked[k : k + length])} {home}" for k in range(0, days, length)]
        yield rotation(
            days // period,
            *(routes if maintained else [f"- {stabled(worked)} {home} -"]),
            emu_type=duty[0].emu_type,
        )


class _Day:
    def __init__(self, chance, trains, plain):
        self.plain = plain
        self.chance, self.trains, self.through, self.units = chance, [], [], []
        self.standing = {station: [] for station in COUPLING_STATIONS}
        # Fresh starts come later as the trains are used up.
        self.due = []  # formations that go on, as (departure, tie-break, units, through train or None)
        while len(self.trains) + len(self.due) < trains or self.due:
            time = FIRST_START + (LAST_START - FIRST_START) * len(self.trains) // trains
            self.room = trains - len(self.trains) - len(self.due)
            if self.due and (self.due[0][0] <= time or self.room <= 0):
                self._run(*heapq.heappop(self.due))
            else:
                self._run(time, 0, self._formation(chance.choice(COUPLING_STATIONS), time), None)

    def _formation(self, station, time):
        """Units that stand at the station long enough for a split and a join, or else new ones."""
        chance, standing = self.chance, self.standing[station]
        names, size = (
            (["lone"], 1) if chance.random() < 0.15 else (["short", "long"], chance.choice([1, 1, 2, 2, 3]))
        )
        size = 1 if self.plain else size
        units = [u for u in standing if u.emu_type in names and u.since + TURNAROUND + 2 * COUPLING <= time][
            :size
        ]
        standing[:] = [unit for unit in standing if unit not in units]
        fresh = [_Unit(chance.choice(names), station, at=station) for _ in range(size - len(units))]
        self.units += fresh
        return units + fresh

    def _run(self, time, _, units, feeder):
        chance, origin, name = self.chance, units[0].at, f"T{len(self.trains)}"
        may_go_on = self.room > 1 and time < LAST_BREAK - 4 * STOP_MINUTES
        ends = STATIONS if may_go_on else COUPLING_STATIONS
        destination = chance.choice([s for s in ends if 0 < _stops(origin, s) <= 2])
        arrival = time + STOP_MINUTES * _stops(origin, destination)
        km = STOP_KM * _stops(origin, destination)
        times = {"departure": clock_text(time), "arrival": clock_text(arrival)}
        self.trains.append(
            {
                "id": name,
                "origin": origin,
                "destination": destination,
                "distance_km": km,
                **times,
                **self._needs(units),
            }
        )
        if feeder:
            self.through.append(f"{feeder} {name}")
        for unit in units:
            unit.trains.append(name)
            unit.km, unit.at, unit.since = unit.km + km, destination, arrival
        draw = chance.random() if may_go_on else 1
        if draw < 0.35 or destination not in COUPLING_STATIONS:
            through = chance.random() < 0.4
            self._go_on(arrival + (DWELL if through else TURNAROUND), units, name if through else None)
        elif draw < 0.5 and len(units) > 1:
            self._go_on(arrival + DWELL, units[:1], name)
            self._go_on(arrival + 2 * DWELL, units[1:], name)
        else:
            self.standing[destination] += units

    def _go_on(self, time, units, feeder):
        heapq.heappush(self.due, (time, self.chance.random(), units, feeder))

    def _needs(self, units):
        if self.plain:
            return {"emu_type": units[0].emu_type}
        chance, types = self.chance, [TYPES[unit.emu_type] for unit in units]
        load = chance.uniform(0.55, 1)
        needs = {"demand": {c: int(load * sum(t["seats"][c] for t in types)) for c in ("first", "second")}}
        for name, value in (
            ("emu_types", sorted({unit.emu_type for unit in units})),
            ("min_units", len(units)),
            ("max_units", len(units)),
            ("max_length_m", sum(t["length_m"] for t in types)),
        ):
            if chance.random() < 0.1:
                needs[name] = value
        return needs
