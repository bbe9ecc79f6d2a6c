"""Problems and options for the tests of the server and the client."""

import random
from functools import cache

from emuplan.v1.problem_pb2 import Problem
from emuplan.v1.solve_pb2 import SolveOptions

ONE_THREAD = SolveOptions(threads=1)


def shuttle(pairs=1):
    """Out-and-back trains that all run at once, so the best plan has a unit for each pair."""
    problem = Problem(depots=[{"id": "shed", "access": [{"station": "A", "minutes": 10, "distance_km": 2}]}])
    for k in range(pairs):
        add = problem.timetable.trains.add
        add(id=f"out{k}", origin="A", destination="B", departure="08:00", arrival="10:00", distance_km=500)
        add(id=f"back{k}", origin="B", destination="A", departure="11:00", arrival="13:00", distance_km=500)
    return problem


@cache
def endless():
    """A problem that soon has a plan, but no proof within any test."""
    draw = random.Random(7)
    stations = [f"S{k}" for k in range(12)]
    problem = Problem(rules={"max_distance_km": 3000, "max_hours": 72})
    for station in stations:
        depot = problem.depots.add(id=f"{station} depot", maintenance_capacity=draw.randint(4, 12))
        depot.access.add(station=station, minutes=10, distance_km=3)
    for k in range(400):
        ends, km = draw.sample(stations, 2), draw.randint(120, 700)
        for name, (origin, destination) in ((f"{k}a", ends), (f"{k}b", ends[::-1])):
            leaves = draw.randint(6 * 60, 20 * 60)
            departure, arrival = (f"{time // 60:02}:{time % 60:02}" for time in (leaves, leaves + km // 4))
            problem.timetable.trains.add(
                id=name,
                origin=origin,
                destination=destination,
                departure=departure,
                arrival=arrival,
                distance_km=km,
            )
    return problem
