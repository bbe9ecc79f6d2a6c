"""Small plans that state only trains and depots, so that every time and distance in a test is worked out."""

from emuplan.v1.plan_pb2 import Plan
from emuplan.v1.problem_pb2 import Problem

HOSTILE_NAMES = {
    "F1": "=1+1",
    "F2": "</script><script>window.hacked=1</script>",
    "A": "<img src=x onerror='window.hacked=1'>",
    "B": "北京南",
    "North": '"><svg onload="window.hacked=1">',
    "South": "<r><t>South</t></r>",
    "Fast": "@SUM(1)",
    "X1": "{{7*7}}",
}


def train(*cells, **more):
    fields = ("id", "origin", "destination", "departure", "arrival", "distance_km", "emu_type")
    return dict(zip(fields, cells, strict=False), **more)


def route(depot, *work):
    """Work is (train, day), or the name of a depot to stable in."""
    activities = [
        {"kind": "ACTIVITY_KIND_STABLING", "depot": item}
        if isinstance(item, str)
        else {"kind": "ACTIVITY_KIND_TRAIN", "train": item[0], "day": item[1]}
        for item in work
    ]
    return {"start_depot": depot, "end_depot": depot, "activities": activities}


def depot(name, station, **capacities):
    return {"id": name, "access": [{"station": station, "minutes": 10, "distance_km": 5}], **capacities}


def two_fleets(names=None):
    """Two Fast units go out and back over two days. A Slow one runs empty and past midnight. X1 is left."""
    renamed = {name: name for name in HOSTILE_NAMES} | (names or {})
    f1, f2, a, b, north, south, fast, x1 = renamed.values()
    trains = [
        train(f1, a, b, "08:00", "10:00", 500, fast),
        train(f2, b, a, "09:00", "11:00", 500, fast),
        train("0300", b, "C", "12:00", "13:00", 100, "Slow"),
        train("S2", a, b, "23:30", "00:30", 500, "Slow"),
        train(x1, a, "C", "15:00", "18:00", 600, "Slow"),
    ]
    problem = Problem(
        timetable={"trains": trains},
        depots=[depot(north, a, maintenance_capacity=1), depot(south, b, stabling_capacity=4)],
        empty_runs=[{"origin": "C", "destination": a, "minutes": 150, "distance_km": 600}],
    )
    rotations = [
        {"emu_type": fast, "units": 2, "routes": [route(north, (f1, 0), south, (f2, 1))]},
        {"emu_type": "Slow", "units": 1, "routes": [route(south, ("0300", 0), ("S2", 0))]},
    ]
    return problem, Plan(rotations=rotations, uncovered_trains=[x1])


def through_trains():
    """Without maintenance. Train 7 is two trips end to end. Train 8 waits at B over the night instant."""
    trains = [
        train("n1", "A", "B", "08:00", "08:30", 30, number="7"),
        train("n2", "B", "C", "08:30", "09:00", 30, number="7"),
        train("s1", "C", "B", "26:00", "26:50", 30, number="8"),
        train("s2", "B", "A", "03:10", "04:00", 30),
    ]
    problem = Problem(
        timetable={"trains": trains},
        depots=[depot("North", "A")],
        rules={"maintenance_mode": "MAINTENANCE_MODE_NONE"},
        through_connections=[{"from_train": "n1", "to_train": "n2"}, {"from_train": "s1", "to_train": "s2"}],
    )
    work = route("", ("n1", 0), ("n2", 0), ("s1", 0), ("s2", 1))
    return problem, Plan(rotations=[{"units": 1, "routes": [work]}])


def portions():
    """Two units run `trunk` together. They split at B, and join there again for `home`, which is short."""
    small = {"max_units": 1, "demand": {"second": 80}}
    trains = [
        train("trunk", "A", "B", "08:00", "09:00", 100, demand={"first": 10, "second": 250}),
        train("east", "B", "E", "09:02", "10:00", 50, **small),
        train("west", "B", "W", "09:05", "10:00", 40, **small),
        train("from east", "E", "B", "11:00", "12:00", 50, **small),
        train("from west", "W", "B", "11:00", "12:00", 40, **small),
        train("home", "B", "A", "12:05", "13:00", 100, demand={"first": 25, "second": 340}),
    ]
    pairs = ("trunk", "east"), ("trunk", "west"), ("from east", "home"), ("from west", "home")
    problem = Problem(
        timetable={"trains": trains},
        depots=[depot("North", "A")],
        rules={"max_units": 2},
        through_connections=[{"from_train": earlier, "to_train": later} for earlier, later in pairs],
        unit_types=[
            {"id": "Short", "seats": {"second": 100}, "cost": 2, "family": "F", "max_distance_km": 580},
            {"id": "Long", "seats": {"first": 20, "second": 200}, "cost": 3, "family": "F"},
        ],
    )
    rotations = [
        {"emu_type": name, "units": 1, "routes": [route("North", *((one, 0) for one in work))]}
        for name, work in (
            ("Short", ("trunk", "west", "from west", "home")),
            ("Long", ("trunk", "east", "from east", "home")),
        )
    ]
    both = {"emu_types": ["Short", "Long"], "day": 0}
    formations = [
        {"train": "trunk", "splits": True, **both},
        *({"train": name, "emu_types": ["Long"]} for name in ("east", "from east")),
        *({"train": name, "emu_types": ["Short"]} for name in ("west", "from west")),
        {"train": "home", "joins": True, "missing_seats": 45, **both},
    ]
    counts = {"missing_seats": 45, "fleet_cost": 5, "units": 2, "maintenance_tasks": 2}
    return problem, Plan(
        rotations=rotations,
        formations=formations,
        status="PLAN_STATUS_OPTIMAL",
        **counts,
        empty_km=20,
        coupled_km=200,
        couplings=2,
        bounds=counts | {"empty_km": 20, "coupled_km": 145},
        findings=[{"kind": "FINDING_KIND_FORMATION_TOO_SMALL", "message": "Too small", "trains": ["home"]}],
    )


def converging():
    """A search's history: two series on tasks, of which the second closes the gap."""
    rounds = [(1, 30, None), (1, 20, 2), (1, 12, 2), (1, 10, 7), (2, 9, None), (2, 8.6, 8), (2, 8.5, 8.5)]
    return [
        {
            "iteration": number,
            "relaxation": {
                "goal": "GOAL_MAINTENANCE_TASKS",
                "series": series,
                "value": value,
                "bound": bound,
            },
        }
        for number, (series, value, bound) in enumerate(rounds, 1)
    ]


def steered():
    """A period of three days, re-planned under connection rules and limits. Nothing runs on day 2."""
    trains = [
        train("out", "A", "B", "08:00", "09:00", 100, days=[0, 1], block="old"),
        train("back", "B", "A", "10:00", "11:00", 100, days=[0, 1], block="old"),
    ]
    problem = Problem(
        timetable={"trains": trains},
        depots=[depot("North", "A", stabling_capacity=1)],
        rules={"period_days": 3},
        required_connections=[{"from_train": "out", "to_train": "back"}],
        forbidden_connections=[{"from_train": "back", "to_train": "back"}],
        fleet_limits=[{"units": 4}],
    )
    work = route("North", ("out", 0), ("back", 0), "North", ("out", 1), ("back", 1))
    back = {"train": "back", "day": 0}
    return problem, Plan(
        rotations=[{"units": 1, "routes": [work]}],
        status="PLAN_STATUS_FEASIBLE",
        bounds={"uncovered_trains": 0, "units": 1, "maintenance_tasks": 1, "empty_km": 15},
        goal_order=["GOAL_EMPTY_KM", "GOAL_UNITS", "GOAL_MAINTENANCE_TASKS"],
        ideal_units=1,
        unit_limit=3,
        changes={
            "kept_connections": 3,
            "removed_connections": [{"from_run": back, "to_run": {"train": "cancelled", "day": 0}}],
            "added_connections": [{"from_run": back, "to_run": {"train": "out", "day": 1}}],
        },
    )


def three_dates(names=None):
    """Ann has a slot and a hand-over. Bob has one booking and misses another. Cy is stranded."""
    ann, north = ((names or {}).get(name, name) for name in ("Ann", "North"))
    trains = [train("out", "A", "B", "08:00", "09:00", 100), train("back", "B", "A", "10:00", "11:00", 100)]
    times = {"start": "2025-01-07T12:00", "end": "2025-01-07T16:00"}
    slots = [times | {"units": 2}, {"start": "2025-01-08T01:00", "end": "2025-01-08T05:00"}]
    start = {"available": "2025-01-06T05:00"}
    problem = Problem(
        timetable={"trains": [*trains, train("loop", "A", "A", "06:00", "07:00", 50, days=[1])]},
        depots=[depot(north, "A", slots=slots)],
        rules={"max_distance_km": 1000, "max_hours": 500},
        horizon={"first_date": "2025-01-06", "days": 3},
        units=[
            {"id": ann, "depot": north, "km_since_maintenance": 300, **start},
            {"id": "Bob", "depot": north, "km_since_maintenance": 700, **start},
            {"id": "Cy", "station": "B", **start},
        ],
        bookings=[
            {"unit": "Bob", "depot": north, "maintains": True, **times},
            {"unit": "Bob", "depot": north, "start": "2025-01-08T07:00", "end": "2025-01-08T13:00"},
        ],
        hand_overs=[{"depot": north, "time": "2025-01-09T02:00", "km_left": km} for km in (990, 950)],
    )

    def duty(unit, *work, **more):
        stays = {"task": "ACTIVITY_KIND_MAINTENANCE", "booking": "ACTIVITY_KIND_BOOKING"}
        activities = route(north, *work)["activities"]
        activities = [
            {"kind": stays[a["depot"]], "depot": north} if a.get("depot") in stays else a for a in activities
        ]
        return {"unit": unit, "activities": activities, "end_depot": north, **more}

    return problem, Plan(
        first_date="2025-01-06",
        duties=[
            duty(ann, ("out", 0), ("back", 0), north, ("out", 1), ("back", 1), "task", hand_over=0),
            duty("Bob", "booking", ("out", 2), ("back", 2)),
            {"unit": "Cy"},
        ],
        units=2,
        maintenance_tasks=1,
        uncovered_trains=["loop"],
        uncovered_runs=[{"train": "loop", "day": 1}],
        stranded_units=["Cy"],
        missed_bookings=[1],
        missed_hand_overs=[1],
        findings=[
            {"kind": "FINDING_KIND_STRANDED_UNIT", "message": "No leg leads from B", "unit": "Cy"},
            {"kind": "FINDING_KIND_MISSED_BOOKING", "message": "Bob is at work", "booking": 1},
            {"kind": "FINDING_KIND_MISSED_HAND_OVER", "message": "No unit is fresh", "hand_over": 1},
            {"kind": "FINDING_KIND_NO_UNIT_IN_TIME", "message": "None is there", "trains": ["loop"]},
        ],
    )


def tight_day():
    """One unit has 0, 5 and 65 minutes to spare in its turns, and waits in the depot before `d`."""
    trains = [
        train("a", "A", "B", "08:00", "09:00", 100),
        train("b", "B", "A", "09:15", "10:00", 100),
        train("c", "A", "A", "10:20", "11:00", 50),
        train("d", "A", "A", "12:40", "13:00", 50),
    ]
    problem = Problem(
        timetable={"trains": trains},
        depots=[depot("North", "A")],
        stations=[{"id": "B", "buffer_minutes": 4}],
        rules={"buffer_minutes": 12, "max_platform_minutes": 60},
    )
    work = route("North", ("a", 0), ("b", 0), ("c", 0), "North", ("d", 0))
    return problem, Plan(rotations=[{"units": 1, "routes": [work]}])
