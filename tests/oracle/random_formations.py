"""Seeded problems of 5 to 8 runs that mix every rule of formations.

Trains are cut from closed tours. Some tours branch off another, or meet it, so that units have reason to
split and join. Gaps lie on the grid of the turnaround and the coupling times, so many turns are tight.
"""

import random
from collections import namedtuple
from contextlib import contextmanager
from itertools import islice, pairwise, permutations

from emuplan.v1 import problem_pb2
from emuplan_solver.validate import validate
from tests.oracle.random_problems import add_connection_rules, clock_text, with_few_routes

MOST_ROUTES = 300  # more make richer problems, and a slower oracle
STEP = 10  # minutes

_Trip = namedtuple("_Trip", "id origin destination departure arrival days")


def random_formation_problem(
    seed, *, period_days=None, maintenance_mode=None, connection_rules=None, fleet_limits=None, through=None
):
    """The seed decides whatever is left as None."""
    chance = random.Random(seed)

    def choose(given, choices):
        drawn = chance.choice(choices)
        return drawn if given is None else given

    stations = "ABC"[: chance.choice([2, 3, 3])]
    mode = choose(maintenance_mode, [1, 1, 2, 2, problem_pb2.MAINTENANCE_MODE_NONE])
    problem = problem_pb2.Problem(rules=_rules(chance, mode, choose(period_days, [1, 1, 1, 2, 2, 3])))
    types = _add_types(chance, problem)
    onward = _add_trains(chance, problem, stations)
    _add_places(chance, problem, stations, types)
    for train in problem.timetable.trains:
        _add_needs(chance, problem, train, types)
    if choose(through, [False, True]):
        for earlier, later in onward:
            if chance.random() < 0.45:
                with _if_valid(problem, problem):
                    problem.through_connections.add(from_train=earlier, to_train=later)
    if choose(connection_rules, [False, False, True]):
        add_connection_rules(chance, problem, most=3)
    if choose(fleet_limits, [False, False, True]):
        for name in chance.sample(types, chance.randint(1, len(types))):
            with _if_valid(problem, problem):
                problem.fleet_limits.add(emu_type=name, units=chance.choice([0, 1, 1, 2, 2, 3, 4]))
    return with_few_routes(problem, MOST_ROUTES)


@contextmanager
def _if_valid(problem, part):
    """Takes back a change to this part if it leaves the problem with a fault."""
    before = part.SerializeToString()
    yield
    if validate(problem):
        part.ParseFromString(before)


def _rules(chance, mode, period_days):
    return problem_pb2.Rules(
        turnaround_minutes=chance.choice([0, STEP, STEP]),
        coupling_minutes=chance.choice([None, 0, STEP, 2 * STEP, 2 * STEP]),
        max_units=chance.choice([None, 2, 2, 2, 2, 3]),
        max_distance_km=chance.choice([900, 1200, 1600, 2400]),
        max_hours=chance.choice([24, 36, 48, 48]) + 12 * (period_days - 1),
        maintenance_minutes=chance.choice([0, 60, 240, 600]),
        maintenance_mode=mode,
        night=chance.choice(["", "", "", "", "12:00", "23:00"]),
        max_night_turn_minutes=chance.choice([0, 90, 90, 90, 720, 1439]),
        period_days=period_days,
    )


def _add_types(chance, problem):
    """Gives the names of the types, of which the last may have no entry."""
    names = ["short", "long", "other"][: chance.choice([1, 2, 2, 2, 3])]
    for k, name in enumerate(names[: -1 if chance.random() < 0.12 else None]):
        problem.unit_types.add(
            id=name,
            seats=chance.choice([{"first": 20 * k, "second": 100 + 60 * k}] * 3 + [{"second": 150}]),
            length_m=(80.1, 130.2, 100)[k],
            cost=chance.choice([None, 2 + k, 2 + k, 2 + k, 2 + k, 5]),
            family=chance.choice(["F"] * 10 + ["G", ""]),
            max_units=chance.choice([None] * 6 + [1, 2]),
            max_distance_km=chance.choice([None, None, None, 700, 2000]),
            max_hours=chance.choice([None, None, None, 20, 48]),
            maintenance_minutes=chance.choice([None, None, None, 0, 900]),
        )
    return names


def _add_trains(chance, problem, stations):
    """Gives pairs of trains of which the second leaves soon after the first arrives."""
    period, runs_left, made = problem.rules.period_days, chance.randint(5, 8), []
    while runs_left:
        days = chance.sample(range(period), chance.choice([1, 1, min(period, 2)]))
        tour, time, company = [chance.choice(stations)], chance.randrange(480, 1320, STEP), ""
        kind = chance.choice(["branches", "branches", "meets", "meets", "apart"]) if made else "first"
        if kind in ("branches", "meets"):
            other = chance.choice(made)
            tour, time, days = [other.destination], other.arrival, other.days
        if kind == "meets":
            tour = [chance.choice([station for station in stations if station != other.origin]), other.origin]
        if kind == "apart" and chance.random() < 0.3:
            company = "south"
        days = days[:runs_left]
        legs = min(chance.choice([2, 2, 2, 3, 4]), runs_left // len(days))
        while len(tour) < legs:
            tour.append(chance.choice([station for station in stations if station != tour[-1]]))
        for origin, destination in islice(pairwise([*tour, tour[0]]), legs):
            gap, duration = (
                STEP * chance.choice([0, 1, 1, 2, 2, 3, 3, 4, 5, 18]),
                STEP * chance.choice([6, 6, 9, 12]),
            )
            time += gap
            if kind == "meets":
                kind, time = "met", max(other.departure - gap - duration, 0)
            made.append(_Trip(f"T{len(made)}", origin, destination, time, time + duration, days))
            problem.timetable.trains.add(
                id=made[-1].id,
                origin=origin,
                destination=destination,
                departure=clock_text(time),
                arrival=clock_text(time + duration),
                distance_km=chance.choice([0, 100.5, 200, 200, 300, 400]),
                company=company,
                days=days if len(days) < period else [],
            )
            time, runs_left = time + duration, runs_left - len(days)
    return [
        (a.id, b.id)
        for a, b in permutations(made, 2)
        if a.destination == b.origin and 0 <= b.departure - a.arrival <= 5 * STEP
    ]


def _add_needs(chance, problem, train, types):
    if chance.random() < 0.8:
        train.demand["second"] = chance.choice([50, 100, 100, 160, 200, 260, 260, 260, 320, 360])
    if chance.random() < 0.4:
        train.demand["first"] = chance.choice([0, 10, 20, 40])
    if chance.random() < 0.12:
        train.emu_type = chance.choice(types)
    elif chance.random() < 0.2:
        train.emu_types.extend(chance.sample(types, chance.randint(1, len(types))))
    lengths = [130.2, 160.2, 210.299, 210.3, 260.4]  # on and just below the sums of the types' own
    for field, values in (("min_units", [2]), ("max_units", [1, 1, 2, 3]), ("max_length_m", lengths)):
        if chance.random() < 0.18:
            with _if_valid(problem, train):
                setattr(train, field, chance.choice(values))


def _add_places(chance, problem, stations, types):
    for station in stations:
        problem.stations.add(
            id=station,
            turnaround_minutes=chance.choice([None, None, None, None, 2 * STEP]),
            coupling_minutes=chance.choice([None, None, None, 0, 3 * STEP]),
            no_coupling=chance.random() < 0.15,
        )
    for k in range(chance.choice([1, 2, 2])):
        depot = problem.depots.add(
            id=f"Depot {k}",
            daytime_maintenance=chance.random() < 0.2,
            maintenance_capacity=chance.choice([None, None, None, None, 0 if k else 3, 2]),
            stabling_capacity=chance.choice([None, None, None, None, 0, 1, 2]),
            emu_types=[chance.choice(types)] if k and chance.random() < 0.25 else [],
        )
        for station in chance.sample(stations, chance.randint(1, len(stations))):
            depot.access.add(
                station=station, minutes=chance.choice([0, STEP]), distance_km=chance.choice([0, 5, 50])
            )
    share = chance.choice([0, 0.6, 1, 1])
    for origin, destination in permutations(stations, 2):
        if chance.random() < share:
            minutes, km = STEP * chance.choice([1, 2, 6]), chance.choice([20.25, 100, 300])
            problem.empty_runs.add(origin=origin, destination=destination, minutes=minutes, distance_km=km)
