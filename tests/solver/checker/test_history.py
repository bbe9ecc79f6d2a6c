"""What a plan began before `fixed_until` counts, and is held to no rule."""

import copy
import math
import random

from emuplan.v1 import plan_pb2
from tests.oracle.seeds import seeds
from tests.oracle.sketches import duty, hand_over, moment, seconds, stay, train, unit
from tests.solver.checker.test_duties import BACK, HOME, OUT, WORKS, YARD, broken, dated, kinds, written


def after(sketch, trains=1):
    """The duty, behind a pull-out for 08:00 and a train to B, as they happened."""
    message = duty(sketch)
    past = [
        ("STABLING", "D", "D", "05:00", "07:50", 0, {"depot": "D"}),
        ("LEG_OUT", "D", "A", "07:50", "08:00", 5, {"depot": "D"}),
        ("TRAIN", "A", "B", "08:00", "10:00", 300, {"train": "out", "day": 0}),
    ]
    for k, (kind, origin, destination, start, end, km, names) in enumerate(past[: 2 + trains]):
        times = {"start_seconds": seconds(start), "end_seconds": seconds(end)}
        way = {"origin": origin, "destination": destination, "distance_km": km}
        message.activities.insert(k, plan_pb2.Activity(kind=f"ACTIVITY_KIND_{kind}", **way, **times, **names))
    return message


def until(clock, message, *duties, **fields):
    return broken(message, *duties, fixed_until=moment(clock), **fields)


def test_a_train_that_has_left_is_held_to_nothing():
    for message in (
        dated([BACK]),
        dated(["out A B 08:05 10:05 300", BACK]),
        dated([train(OUT, min_units=2), BACK]),
        dated([train(OUT, company="other"), BACK]),
    ):
        assert until("08:01", message, after("u back@0 D"), units=1, empty_km=10) == []
        assert until("08:00", message, after("u back@0 D")) != []


def test_the_rules_hold_from_where_history_ends():
    assert until("09:00", dated(["back B A 10:14 13:00 300"]), after("u back@0 D")) == ["TURN"]
    assert until("09:00", dated(forbidden=["out back"]), after("u back@0 D")) == ["CONNECTION_RULE"]
    assert until("09:00", dated(u={"km_since_maintenance": 3800}), after("u back@0 D")) == ["DISTANCE_LIMIT"]
    assert until("10:30", dated(), after("u >Y/10:30 Y")) == []
    assert until("10:30", dated(), after("u >Y/10:31 Y")) == ["STATED_FIGURE"]


def test_a_unit_that_has_pulled_out_takes_its_train_or_goes_back():
    assert until("07:55", dated(), after("u out@0 Y", trains=0), couplings=0) == []
    assert until("07:55", dated([BACK]), after("u >D/08:00 D", trains=0), units=0, empty_km=10) == []


def test_a_unit_that_history_takes_past_a_limit_may_reach_its_maintenance():
    worn = dated(u={"km_since_maintenance": 4300})
    assert until("09:00", worn, after("u +W W")) == []
    assert until("09:00", worn, after("u Y")) == ["DISTANCE_LIMIT"]
    assert until("09:00", worn, after("u -"), stranded_units=["u"]) == []


def test_a_stabling_under_way_is_held_to_the_rules_from_that_moment():
    message = dated(depots=[HOME | {"stabling_capacity": 0}, YARD, WORKS], days=2)
    assert until("28:00", message, "u D/05:00/30:00 W") == []
    assert until("26:00", message, "u D/05:00/30:00 W") == ["STABLING_CAPACITY"]
    assert until("28:00", message, "u D/05:00/51:00 D") == ["STABLING_CAPACITY"]


def test_history_uses_up_capacity_without_breaking_it():
    for home, kind in ({"maintenance_capacity": 1}, "MAINTENANCE_CAPACITY"), (None, "SLOT"):
        home = HOME | (home or {"slots": [stay("06:00", "27:00")]})
        message = dated(depots=[home], others=[unit("v", depot="D")])
        assert until("06:01", message, "u +D/06:00/27:00 D", "v +D/06:00/27:00 D", maintenance_tasks=2) == []
        assert until("06:01", message, "u +D/06:00/27:00 D", "v +D D")[-1:] == [kind]


def test_a_unit_that_the_problem_lacks_has_only_history():
    assert until("09:00", dated([OUT]), after("gone -"), units=1, stranded_units=[]) == []
    assert "MALFORMED" in until("09:00", dated(), after("gone back@0 D"))


def test_a_duty_states_its_units_own_fleet():
    assert broken(dated([OUT]), duty("u out@0 Y", emu_type="other")) == ["STATED_FIGURE"]


def test_history_is_stated_in_full():
    assert until("09:00", dated(), "u D out@0 Y") == ["MALFORMED"]


def test_garbage_gives_breaches_and_never_an_exception():
    garbage = {
        int: [0, -1, 7, 2**31 - 1, -(2**31)],
        bool: [True],
        float: [-1, 1e300, math.nan],
        str: ["", "B", "W", "out", "v"],
    }
    message = dated(
        depots=[HOME | {"slots": [stay("14:00", "15:00")], "stabling_capacity": 1}, YARD, WORKS],
        others=[unit("v", station="B", last_train="out")],
        bookings=[stay("16:00", "17:00", unit="u", depot="W")],
        hand_overs=[hand_over("W", "30:00")],
    )
    sound = written(
        message, after("u back@0 D/13:10 +D/14:00 >W #W +W/17:00 W/21:00 W"), duty("v >Y >W W", hand_over=0)
    )
    assert kinds(message, sound) == []
    refused = 0
    for seed in seeds(300):
        chance, plan = random.Random(seed), copy.deepcopy(sound)
        plan.fixed_until = chance.choice(["", moment("09:00"), moment("14:30"), moment("60:00")])
        activities = [activity for one in plan.duties for activity in one.activities]
        for holder in chance.choices([*plan.duties, *activities], k=chance.choice([1, 3, 9])):
            field = chance.choice([name for name in holder.DESCRIPTOR.fields_by_name if name != "activities"])
            setattr(holder, field, chance.choice(garbage[type(getattr(holder, field))]))
        if chance.random() < 0.3:
            plan.duties[0].activities.sort(key=lambda _, chance=chance: chance.random())
        refused += bool(kinds(message, plan))
    assert refused > len(seeds(300)) / 2
