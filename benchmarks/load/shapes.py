"""Small requests that would cost a server dearly, for the benchmark and the tests."""

from itertools import islice, permutations

from emuplan.v1.problem_pb2 import Problem


def network(trains: int, stations: int) -> Problem:
    """Out-and-back trains between neighbours on a ring, with a depot at the first station."""
    problem = Problem()
    for k in range(trains):
        ends = [f"S{(k // 2 + step) % stations}" for step in (k % 2, 1 - k % 2)]
        leaves = 300 + k // 2 * 37 % 500 + k % 2 * 400
        departure, arrival = (f"{time // 60:02}:{time % 60:02}" for time in (leaves, leaves + 60))
        problem.timetable.trains.add(
            id=f"T{k}",
            origin=ends[0],
            destination=ends[1],
            departure=departure,
            arrival=arrival,
            distance_km=200,
        )
    return with_depots(problem, 1, 1)


def with_depots(problem: Problem, depots: int, stations: int) -> Problem:
    """Replaces the depots by these, each joined to as many stations."""
    del problem.depots[:]
    for k in range(depots):
        depot = problem.depots.add(id=f"D{k}")
        for station in range(stations):
            depot.access.add(station=f"S{station}", minutes=5 + (k + station) % 30, distance_km=3)
    return problem


def with_empty_runs(problem: Problem, runs: int, stations: int) -> Problem:
    for origin, destination in islice(permutations(range(stations), 2), runs):
        problem.empty_runs.add(origin=f"S{origin}", destination=f"S{destination}", minutes=40, distance_km=60)
    return problem


def with_forbidden_pairs(problem: Problem, pairs: int) -> Problem:
    for earlier, later in islice(permutations(problem.timetable.trains, 2), pairs):
        problem.forbidden_connections.add(from_train=earlier.id, to_train=later.id)
    return problem


def nested(body: bytes, *field_numbers: int) -> bytes:
    """The encoding of a message that holds `body` under these fields, the outermost first."""
    for number in reversed(field_numbers):
        body = _varint(number << 3 | 2) + _varint(len(body)) + body
    return body


def _varint(value: int) -> bytes:
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + _varint(value >> 7)
