"""The advice agrees with the exhaustive model, solved for every way to shift the trains."""

import random
from itertools import product

import pytest

from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_solver import check
from emuplan_solver.advice.adviser import advise
from tests.oracle.optimum import optimum
from tests.oracle.random_problems import clock_text
from tests.oracle.seeds import seeds
from tests.oracle.sketches import depot, problem, train


def sketch(seed, shifts=(0, 0, 0)):
    """Three trains in a ring, whose gaps lie within two minutes of what some rule needs."""
    chance, trains = random.Random(seed), []
    period, now = chance.choice([1, 1, 2]), chance.choice([1380, 1440, 1500, 1900])
    for k, (ends, shift) in enumerate(
        zip(("A B", chance.choice(["B C", "C C"]), "C A"), shifts, strict=True)
    ):
        times = f"{clock_text(now + shift)} {clock_text(now + shift + 60)}"
        units = {"min_units": 2} if chance.random() < 0.15 else {}
        trains.append(train(f"t{k} {ends} {times} 500", days=[0], **units))
        now += 60 + chance.choice([15, 15, 15, 25, 35, 70, 90]) + chance.choice([-2, -1, -1, 0, 1])
    rules = {
        "period_days": period,
        "maintenance_mode": chance.choice([1, 2, 3]),
        "maintenance_minutes": 60,
        "max_distance_km": chance.choice([1200, 4400]),
    }
    access = ["A 5 1", *chance.choice([[], ["B 5 1", "C 5 1"], ["B 5 1", "C 5 1"]])]
    return problem(
        trains,
        [depot("D", *access, daytime_maintenance=chance.random() < 0.5)],
        ["B C 20 10"],
        forbidden=["t0 t1"] * (chance.random() < 0.1),
        rules=rules,
        fleet_limits=[{"units": 1}] * (chance.random() < 0.2),
    )


def counts(case):
    goals = optimum(case).all_goals
    return goals["uncovered_trains"], goals["fleet_cost"]


@pytest.mark.parametrize("seed", seeds(4))
def test_the_smallest_gain_is_listed_and_none_is_left_out(seed):
    best = {shifts: counts(sketch(seed, shifts)) for shifts in product((-1, 0, 1), repeat=3)}
    base = best[0, 0, 0]
    gains = [shifts for shifts, reached in best.items() if reached < base]

    advice = advise(sketch(seed), 1, SolveOptions(threads=1))

    listed = [tuple(entry.shifts.get(f"t{k}", 0) for k in range(3)) for entry in advice.entries]
    assert (len(advice.base.uncovered_trains), advice.base.fleet_cost) == base
    assert set(listed) <= set(gains)
    for shifts, entry in zip(listed, advice.entries, strict=True):
        assert check(sketch(seed, shifts), entry.plan) == []
    for shifts in gains:
        assert any(one == other != 0 for entry in listed for one, other in zip(shifts, entry, strict=True))
    if gains:
        assert advice.entries[0].minutes == min(sum(map(abs, shifts)) for shifts in gains)
