"""Seeded problems that are too large for the exhaustive model, and whose routes hold many trains."""

import random

from tests.oracle.sketches import depot, problem


def busy_line(seed, units=6):
    """Trains cut from the days of `units` units, which shuttle between three stations and get home."""
    chance, trains = random.Random(seed), []
    for _ in range(units):
        time, home = chance.randrange(330, 480), chance.choice("AC")
        at = home
        while time < 1260 or at != home:
            onward = chance.choice([s for s in "ABC" if s != at]) if time < 1260 else home
            stops = abs(ord(onward) - ord(at))
            clocks = " ".join(f"{minute // 60:02}:{minute % 60:02}" for minute in (time, time + 25 * stops))
            trains.append(f"T{len(trains)} {at} {onward} {clocks} {60 * stops}")
            time, at = time + 25 * stops + chance.randrange(15, 50), onward
    depots = [depot("West", "A 10 3"), depot("East", "C 10 4")]
    rules = {"max_distance_km": 5000, "maintenance_mode": 1 + seed % 2}
    return problem(trains, depots, ["A B 25 60", "B A 25 60", "B C 25 60", "C B 25 60"], rules=rules)
