"""A made-up high-speed network of any size.

Cities stand on a rough grid, with towns on the lines between neighbours. Services join a city to a town,
a neighbour or a far city, and run both ways through the day. A few trains have no return working.
"""

import math
import random
from typing import NamedTuple

from benchmarks.problems.infrastructure import add_depots, add_empty_runs, clock, terminals
from emuplan.v1 import problem_pb2

TRAINS_PER_CITY = 60
CITY_SPACING_KM = 280
FIRST_DEPARTURE, LAST_ARRIVAL = 6 * 60, 23 * 60 + 50


class _Station(NamedTuple):
    name: str
    x: float
    y: float


def generate_network(
    trains: int, seed: int, *, fleets: int = 1, home_depot: bool = False
) -> problem_pb2.Problem:
    chance = random.Random(seed)
    cities = _place_cities(chance, max(2, round(trains / TRAINS_PER_CITY)))
    importance = [chance.lognormvariate(0, 0.7) for _ in cities]
    problem = problem_pb2.Problem()
    while (left := trains - len(problem.timetable.trains)) > 0:
        origin = chance.choices(cities, importance)[0]
        destination = _choose_destination(chance, origin, cities, importance)
        _add_service(chance, problem, origin, destination, f"Type {chance.randrange(fleets) + 1}", left)
    add_depots(problem, {city.name for city in cities} & set(terminals(problem)))
    add_empty_runs(problem, longest_minutes=180)
    problem.rules.maintenance_mode = (
        problem_pb2.MAINTENANCE_MODE_HOME_DEPOT if home_depot else problem_pb2.MAINTENANCE_MODE_COLLABORATIVE
    )
    return problem


def _place_cities(chance: random.Random, count: int) -> list[_Station]:
    columns = math.ceil(math.sqrt(count / 2))
    return [
        _Station(
            f"City {k + 1}",
            *(CITY_SPACING_KM * (cell + chance.uniform(-0.3, 0.3)) for cell in divmod(k, columns)),
        )
        for k in range(count)
    ]


def _km(a: _Station, b: _Station) -> int:
    return round(1.15 * math.hypot(a.x - b.x, a.y - b.y))


def _choose_destination(
    chance: random.Random, origin: _Station, cities: list[_Station], importance: list[float]
) -> _Station:
    reach = chance.choices([1.9, 6], [3, 2])[0] * CITY_SPACING_KM
    nearest = min((city for city in cities if city != origin), key=lambda city: _km(origin, city))
    pull = [
        size * (city == nearest or 0 < _km(origin, city) <= reach)
        for city, size in zip(cities, importance, strict=True)
    ]
    city = chance.choices(cities, pull)[0]
    if _km(origin, city) < 1.9 * CITY_SPACING_KM and chance.random() < 0.3:
        numbers = sorted(end.name.split()[1] for end in (origin, city))
        return _Station(f"Town {'-'.join(numbers)}", (origin.x + city.x) / 2, (origin.y + city.y) / 2)
    return city


def _add_service(
    chance: random.Random, problem: problem_pb2.Problem, a: _Station, b: _Station, emu_type: str, most: int
) -> None:
    km, trains = _km(a, b), problem.timetable.trains
    each_way = chance.randint(2, 12 if km < 500 else 5)
    directions = [(a, b, k) for k in range(each_way)] + [(b, a, k) for k in range(each_way)]
    directions.sort(key=lambda direction: direction[2])
    if km < 500 and chance.random() < 0.15:
        directions.pop()
    for origin, destination, k in directions[:most]:
        # Trains that stop more often are slower.
        duration = round(10 + 60 * km / chance.uniform(190, 270))
        departure = round(
            FIRST_DEPARTURE + (LAST_ARRIVAL - duration - FIRST_DEPARTURE) * (k + chance.random()) / each_way
        )
        trains.add(
            id=f"G{len(trains) + 1}",
            origin=origin.name,
            destination=destination.name,
            departure=clock(departure),
            arrival=clock(departure + duration),
            distance_km=km,
            emu_type=emu_type,
        )
