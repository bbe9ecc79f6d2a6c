"""Seeded problems that are too large for the exhaustive model, and whose routes hold many trains."""

import random

from tests.oracle.sketches import depot, plan, problem, rotation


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


def peak_line(seed, units=12):
    """A problem and a complete plan of it. Each unit works two peaks, and between them must leave the
    platforms for a yard that has no place for the night. Its turns are short of their buffer at random."""
    chance, trains, rotations, shortfall = random.Random(seed), [], [], 0
    for _ in range(units):
        words, at = ["West"], "A"
        for start in 330, 930:
            time = chance.randrange(start, start + 90)
            for k in range(3):  # which ends the morning at the yard's station, and the evening at home
                spare, onward = chance.randrange(20) if k else 0, "B" if at == "A" else "A"
                time, shortfall = time + spare, shortfall + (max(10 - spare, 0) if k else 0)
                clocks = " ".join(f"{minute // 60:02}:{minute % 60:02}" for minute in (time, time + 40))
                words.append(f"T{len(trains)}@0")
                trains.append(f"T{len(trains)} {at} {onward} {clocks} 90")
                time, at = time + 55, onward
            words.append("Yard" if at == "B" else "West")
        rotations.append(rotation(1, " ".join(words)))
    depots = [depot("West", "A 10 3"), depot("Yard", "B 20 4", maintenance_capacity=0, stabling_capacity=0)]
    message = problem(trains, depots, rules={"buffer_minutes": 10, "max_platform_minutes": 34})
    return message, plan(*rotations, units=units, buffer_shortfall_minutes=shortfall)
