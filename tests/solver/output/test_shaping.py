"""The shape of the rotations changes nothing but which unit takes which pull-out."""

import numpy as np
import pytest

from emuplan.v1.solve_pb2 import (
    ROTATION_SHAPE_AS_FOUND,
    ROTATION_SHAPE_LONG,
    ROTATION_SHAPE_SHORT,
    SolveOptions,
)
from emuplan_solver import solve
from emuplan_solver.output.rotations import RotationWriter
from emuplan_solver.output.shaping import shaped
from emuplan_solver.railway.problem import PAIR
from emuplan_solver.railway.reading import read_problem
from emuplan_solver.state.circulation import Circulation, Load
from emuplan_solver.state.earlier_plan import read_earlier_plan
from emuplan_solver.state.routes import Routes
from tests.oracle.planted import planted_formation_problem
from tests.oracle.random_problems import without_maintenance
from tests.oracle.seeds import seeds
from tests.oracle.sketches import depot, plan, problem, rotation

# Each train needs a unit of its own, and a task every day.
TRAINS = [f"{name} A A 08:0{k} 20:00 3000" for k, name in enumerate("abcd")]
DEPOTS = [depot("D", "A 10 5")]


def lengths(message, shape=None, previous=None):
    result = solve(message, SolveOptions(rotation_shape=shape), previous_plan=previous)
    return sorted(one.units for one in result.rotations)


def places(railway, circulation):
    return Load.of(railway, circulation.routes.run, circulation.links).places


@pytest.mark.parametrize("maintained", [True, False])
def test_rotations_are_short_unless_one_long_cycle_is_asked_for(maintained):
    message = problem(TRAINS, DEPOTS) if maintained else without_maintenance(problem(TRAINS, DEPOTS))
    assert (lengths(message), lengths(message, ROTATION_SHAPE_LONG)) == ([1, 1, 1, 1], [4])


def test_the_cycles_can_be_left_as_found():
    start = plan(rotation(4, "D a@0 D", "D b@1 D", "D c@2 D", "D d@3 D"))
    read = read_problem(problem(TRAINS, DEPOTS))
    found = Circulation.of(read.railway, read_earlier_plan(read, start).routes)
    assert list(shaped(read.railway, found, ROTATION_SHAPE_AS_FOUND).routes.next_route) == list(
        found.routes.next_route
    )


def test_required_and_forbidden_connections_hold():
    assert lengths(problem(TRAINS, DEPOTS, required=["a b"])) == [1, 1, 2]
    assert lengths(problem(TRAINS, DEPOTS, required=["a a"]), ROTATION_SHAPE_LONG) == [1, 3]
    assert lengths(problem(TRAINS, DEPOTS, forbidden=[f"{name} {name}" for name in "abcd"])) == [2, 2]


@pytest.mark.parametrize("shape", [ROTATION_SHAPE_SHORT, ROTATION_SHAPE_LONG])
def test_a_replan_keeps_its_connections_whatever_the_shape(shape):
    previous = plan(rotation(3, "D a@0 D", "D b@1 D", "D c@2 D"), rotation(1, "D d@0 D"))
    assert lengths(problem(TRAINS, DEPOTS), shape, previous) == [1, 3]


@pytest.mark.parametrize("seed", seeds(8))
def test_no_shape_changes_a_goal_a_depots_load_or_a_kept_connection(seed):
    mode = (1, 2, 3)[seed % 3]
    message, planted = planted_formation_problem(seed, 200, period_days=1 + seed % 2, maintenance_mode=mode)
    if seed % 4 == 2:
        message.rules.buffer_minutes, message.rules.max_platform_minutes = 20, 1000
    read = read_problem(message)
    earlier = read_earlier_plan(read, planted)
    kept = earlier.trip_pairs[::3]
    railway = read.railway.replanning(kept)
    found = Circulation.of(railway, earlier.routes)
    long = shaped(railway, found, ROTATION_SHAPE_LONG)
    short = shaped(railway, long, ROTATION_SHAPE_SHORT)
    for one in long, short:
        run, trip = one.routes.run, railway.runs.trip
        assert list(one.goals) == list(found.goals)
        assert set(kept) <= set(trip[run] * PAIR + trip[one.links["successor"]])
        assert (places(railway, one) == places(railway, found)).all()
    counts = [len(RotationWriter(read, one).rotations()) for one in (found, long, short)]
    assert counts[0] > counts[1] < counts[2]


@pytest.mark.parametrize("seed", seeds(4))
def test_a_wasteful_plan_keeps_its_goals_and_loads_too(seed):
    """A search that is stopped early leaves units that wait for longer than they need."""
    chance = np.random.default_rng(seed)
    trains = [f"T{k} {'AB'[k % 2]} {'AB'[k // 2 % 2]} 08:00 20:00 100" for k in range(8)]
    message = problem(trains, [depot("D", "A 10 5"), depot("E", "B 10 5")], rules={"period_days": 5})
    railway = read_problem(without_maintenance(message)).railway
    runs = railway.runs
    run, following = np.arange(len(runs.trip)), np.zeros_like(runs.trip)
    for station in set(runs.origin):
        following[runs.destination == station] = chance.permutation(run[runs.origin == station])
    at = railway.legs_in.place[railway.legs_in.of(runs.destination)[1]]
    found = Circulation.of(railway, Routes.from_steps(run, at, following, np.zeros(len(run), bool)))
    for shape in ROTATION_SHAPE_SHORT, ROTATION_SHAPE_LONG:
        one = shaped(railway, found, shape)
        assert list(one.goals) == list(found.goals)
        assert (places(railway, one) == places(railway, found)).all()
