"""Seeded small problems that mix every rule.

Trains are cut from closed tours, so most can be covered. Times and distances lie on coarse grids, so gaps
often equal a turnaround, trains often meet the night instant, and routes often end exactly on a limit.
"""

import random
from itertools import islice, permutations

from emuplan.v1 import problem_pb2
from emuplan_solver.validate import validate
from tests.oracle.routes import Railway, clock

MOST_ROUTES = 600
FLEETS = [("X", "north"), ("Y", "north"), ("X", "south")]


def random_problem(seed, *, period_days=1, connection_rules=False, fleet_limits=False, through=False):
    chance = random.Random(seed)
    stations = "ABCD"[: chance.choice([2, 2, 3, 3, 4])]
    fleets = FLEETS[: chance.choice([1, 1, 1, 2, 3])]
    step = chance.choice([15, 30, 60, 60])
    problem = problem_pb2.Problem(rules=_rules(chance, step, period_days))
    _add_trains(chance, problem, stations, fleets, step, period_days)
    _add_depots(chance, problem, stations, step)
    _add_empty_runs(chance, problem, stations, step)
    for station in stations:
        if chance.random() < 0.2:
            problem.stations.add(id=station, turnaround_minutes=chance.choice([0, step, 2 * step]))
    if connection_rules:
        add_connection_rules(chance, problem)
    if through:
        add_through_connections(chance, problem)
    if fleet_limits:
        used = sorted({(train.emu_type, train.company) for train in problem.timetable.trains})
        for emu_type, company in chance.sample(used, chance.randint(1, len(used))):
            problem.fleet_limits.add(emu_type=emu_type, company=company, units=chance.randint(0, 5))
    while any(islice(Railway(problem).open_routes(), MOST_ROUTES, None)):
        problem.rules.max_distance_km = max(problem.rules.max_distance_km - 100, 500)
        problem.rules.max_hours -= 3
    return problem


def mixed_problem(seed):
    """A problem that may also have a longer period, connection rules, fleet limits and through trains."""
    period_days = (1, 2, 1, 3)[seed % 4]
    return random_problem(
        seed,
        period_days=period_days,
        connection_rules=seed % 3 == 0,
        fleet_limits=seed % 5 == 0,
        through=seed % 7 < 2,
    )


def clock_text(minutes, seconds=0):
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")


def _rules(chance, step, period_days):
    rules = problem_pb2.Rules(
        turnaround_minutes=chance.choice([0, 15, step]),
        max_distance_km=chance.choice([900, 1200, 1500, 1800, 2400]),
        max_hours=chance.choice([18, 24, 36, 48, 48, 48, 60, 72]),
        maintenance_minutes=chance.choice([0, 60, 240, 240, 600, 1500]),
        maintenance_mode=chance.choice([0, 1, 2, 2]),
        night=chance.choice(["", "", "", "00:00", "12:00", "23:00"]),
        max_night_turn_minutes=chance.choice([0, 60, 90, 240, 720, 1800]),
        period_days=period_days,
    )
    if chance.random() < 0.3:
        rules.max_empty_run_minutes = chance.choice([step, 2 * step])
    return rules


def _add_trains(chance, problem, stations, fleets, step, period_days):
    trains = problem.timetable.trains
    runs_left = chance.randint(5, 11) + 2 * (period_days > 1)
    while runs_left > 0:
        emu_type, company = chance.choice(fleets)
        days = chance.sample(range(period_days), chance.randint(1, min(period_days, 2)))
        tour = [chance.choice(stations)]
        for _ in range(chance.choice([0, 1, 1, 1, 1, 2, 2, 3])):
            tour.append(chance.choice([station for station in stations if station != tour[-1]]))
        tour.append(tour[0] if chance.random() < 0.85 else chance.choice(stations))
        time = chance.randrange(0, 1440, step) if chance.random() < 0.4 else chance.randrange(300, 720, step)
        for origin, destination in zip(tour, tour[1:], strict=False):
            duration = chance.randrange(step, 1800 if chance.random() < 0.08 else 300, step)
            # The same train can be written with hours past 24 or with an arrival before its departure.
            departure = time % chance.choice([1440, 1440, 2880 if duration < 1440 else 1440])
            arrival = departure + duration
            if duration < 1440 and chance.random() < 0.5:
                arrival %= 1440
            trains.add(
                id=f"T{len(trains)}",
                origin=origin,
                destination=destination,
                departure=clock_text(departure),
                arrival=clock_text(arrival, chance.random() < 0.05),
                distance_km=chance.choice([0, 100.5, 200, 300, 300, 400, 500, 600]),
                emu_type=emu_type,
                company=company,
                days=days if len(days) < period_days else [],
            )
            runs_left -= len(days)
            time += duration + step * chance.choice([0, 1, 1, 2, 4, 10])


def _add_depots(chance, problem, stations, step):
    for k in range(chance.choice([1, 2, 2, 3])):
        depot = problem.depots.add(id=f"Depot {k}", daytime_maintenance=chance.random() < 0.3)
        # Station Z has no trains, and is reached only by empty runs.
        gates = {stations[k % len(stations)], chance.choice(stations + "Z")}
        for station in sorted(gates)[: chance.choice([1, 2])]:
            minutes = chance.choice([0, 0, step, step, 2 * step, 8 * step])
            depot.access.add(station=station, minutes=minutes, distance_km=chance.choice([0, 0, 5, 50, 100]))
        if chance.random() < 0.4:
            depot.maintenance_capacity = chance.randint(0 if k else 1, 3)
        if chance.random() < 0.4:
            depot.stabling_capacity = chance.randint(0, 3)
        if k and chance.random() < 0.15:
            depot.emu_types.append(chance.choice("XY"))
        if k and chance.random() < 0.15:
            depot.companies.append(chance.choice(["north", "south"]))


def _add_empty_runs(chance, problem, stations, step):
    share = chance.choice([0, 0.4, 0.8, 1])
    for origin, destination in permutations(stations + "Z", 2):
        if chance.random() < share:
            minutes, km = (
                step * chance.choice([0, 1, 1, 2, 2, 3, 6]),
                chance.choice([0, 20.25, 100, 200, 300]),
            )
            problem.empty_runs.add(origin=origin, destination=destination, minutes=minutes, distance_km=km)


def add_connection_rules(chance, problem, most=8):
    trains = problem.timetable.trains
    for _ in range(chance.randint(2, most)):
        earlier = chance.choice(trains)
        onward = [train for train in trains if train.origin == earlier.destination]
        later = chance.choice(onward if onward and chance.random() < 0.85 else trains)
        rules = problem.required_connections if chance.random() < 0.4 else problem.forbidden_connections
        rules.add(from_train=earlier.id, to_train=later.id)
        if validate(problem):
            del rules[-1]


def add_through_connections(chance, problem):
    """Mostly between the trains of a tour, whose gaps are often shorter than the turnaround."""
    trains = problem.timetable.trains
    for k, earlier in enumerate(trains):
        later = trains[(k + 1) % len(trains)] if chance.random() < 0.8 else chance.choice(trains)
        if chance.random() < 0.5:
            problem.through_connections.add(from_train=earlier.id, to_train=later.id)
            if validate(problem):
                del problem.through_connections[-1]


def with_station_times(problem, seed, *, buffers=True, platforms=True):
    """Adds buffers and platform limits: for all stations, for some, or both."""
    chance = random.Random(seed)
    choices = {"buffer_minutes": [0, 10, 20.5, 45, 90, 300]} if buffers else {}
    if platforms:
        choices["max_platform_minutes"] = [0, 30, 60, 60, 120, 180, 600]
    listed = {station.id: station for station in problem.stations}
    for field, minutes in choices.items():
        if chance.random() < 0.8:
            setattr(problem.rules, field, chance.choice(minutes[1:]))
        for name in sorted({train.origin for train in problem.timetable.trains}):
            if chance.random() < 0.3:
                if name not in listed:
                    listed[name] = problem.stations.add(id=name)
                setattr(listed[name], field, chance.choice(minutes))
    if buffers:
        problem.rules.max_night_turn_minutes = min(problem.rules.max_night_turn_minutes, 1200)
    return with_few_routes(problem, MOST_ROUTES)


def with_few_routes(problem, most):
    """Shortens the time limits until the oracle has at most so many routes to list."""
    maintained = problem.rules.maintenance_mode != problem_pb2.MAINTENANCE_MODE_NONE
    while maintained and any(islice(Railway(problem).open_routes(), most, None)):
        for limits in (problem.rules, *problem.unit_types):
            if limits.HasField("max_hours"):
                limits.max_hours *= 0.9
    return problem


def without_maintenance(problem):
    problem.rules.maintenance_mode = problem_pb2.MAINTENANCE_MODE_NONE
    return problem


def disturbed(problem, seed):
    """A copy with up to two changes: a train retimed or cancelled, or a depot cut down."""
    chance, changed = random.Random(seed), problem_pb2.Problem()
    changed.CopyFrom(problem)
    trains = changed.timetable.trains
    for change in chance.sample(["retime", "cancel", "cut"], chance.randint(0, 2)):
        k = chance.randrange(len(trains))
        if change == "retime":
            minutes = chance.choice([15, 60, 180])
            for field in ("departure", "arrival"):
                later, seconds = divmod(clock(getattr(trains[k], field)) + minutes * 60, 60)
                setattr(trains[k], field, clock_text(later, seconds))
        elif change == "cancel":
            del trains[k]
        else:
            chance.choice(changed.depots).maintenance_capacity = 1
    return problem if validate(changed) else changed
