"""Seeded dated problems that are small enough to list, with all their times on whole hours."""

import random
from itertools import permutations

from emuplan_solver.validate import validate
from tests.oracle.random_problems import add_connection_rules, add_through_connections, clock_text
from tests.oracle.sketches import depot, horizon, moment, problem

FEATURES = (
    "limits",
    "past_limits",
    "capacities",
    "slots",
    "bookings",
    "hand_overs",
    "formations",
    "buffers",
    "platforms",
    "connection_rules",
    "through",
    "fleets",
    "start",
)
_STATIONS = "ABC"


def random_dated_problem(seed, features=None, *, maintenance_mode=None):
    """With these of the FEATURES, or else with some by the seed. Each draws its own numbers, so a problem
    without one of them is otherwise much the same."""
    chance = random.Random(seed)
    usual = [name for name in FEATURES if chance.random() < (0.7 if name == "limits" else 0.35)]
    mode = chance.choice([1, 1, 2, 2, 3])
    message = _plain_problem(chance, maintenance_mode or mode)
    for name in FEATURES:
        if name in (usual if features is None else features):
            globals()[f"_add_{name}"](random.Random(f"{seed} {name}"), message)
    for unit in message.units:
        unit.home_depot = chance.choice(["", *(one.id for one in message.depots)])
        if validate(message):
            unit.ClearField("home_depot")
    return message


def _at(hour):
    return moment(hour * 3600)


def _plain_problem(chance, mode):
    days, trains, runs = chance.choice([1, 1, 2, 2, 3]), [], chance.randint(4, 8)
    stations = _STATIONS[: chance.randint(2, 3)]
    while runs:
        at, hour = chance.choice(stations), chance.choice([2, 5, 7, 9, 14, 20, 23])
        own_days = sorted(chance.sample(range(days), chance.randint(1, min(days, 2))))
        for _ in range(chance.randint(1, 3)):
            if not (own_days := own_days[:runs]):
                break
            onward, hours = chance.choice([s for s in stations if s != at]), chance.randint(1, 3)
            times = {"departure": clock_text(hour * 60), "arrival": clock_text((hour + hours) * 60)}
            way = {"origin": at, "destination": onward, "distance_km": 100 * hours}
            trains.append({"id": f"T{len(trains)}", **way, **times, "days": own_days})
            at, hour, runs = onward, hour + hours + chance.choice([0, 1, 1, 2, 4]), runs - len(own_days)
    depots = [
        depot(
            f"D{k}",
            *(
                f"{station} {chance.choice([0, 0, 60])} {chance.randint(0, 9)}"
                for station in chance.sample(stations, chance.choice([1, 1, 2]))
            ),
            daytime_maintenance=chance.random() < 0.6,
            **({"maintenance_capacity": 0} if k and chance.random() < 0.4 else {}),
        )
        for k in range(chance.choice([1, 2, 2, 3]))
    ]
    empty_runs = [
        f"{a} {b} {chance.choice([60, 60, 120])} {chance.randint(20, 90)}"
        for a, b in permutations(stations, 2)
        if chance.random() < 0.75
    ]
    rules = {
        "turnaround_minutes": chance.choice([0, 60, 60]),
        "maintenance_minutes": chance.choice([120, 240]),
        "max_night_turn_minutes": chance.choice([60, 180]),
        "max_hours": 200,
        "max_distance_km": 9000,
        "maintenance_mode": mode,
    }
    message = problem(trains, depots, empty_runs, rules=rules, horizon=horizon(days))
    for k in range(chance.randint(2, 4)):
        unit = message.units.add(id=f"U{k}", available=_at(chance.choice([-4, 0, 2, 3, 4, 4, 6, 9])))
        train, draw = chance.choice(trains), chance.random()
        if draw < 0.6:
            unit.depot, unit.just_maintained = chance.choice(depots)["id"], draw < 0.1
            unit.just_pulled_in = draw > 0.4
        elif k and draw < 0.75 and (other := message.units[k - 1]).station:
            unit.station, unit.last_train, unit.available = other.station, other.last_train, other.available
        else:
            unit.station, unit.last_train = train["destination"], train["id"] if draw < 0.9 else ""
    return message


def _worn(message):
    return [unit for unit in message.units if not unit.just_maintained]


def _add_limits(chance, message):
    rules = message.rules
    rules.max_distance_km, rules.max_hours = chance.choice([500, 700, 1000]), chance.choice([12, 20, 30, 48])
    for unit in _worn(message):
        unit.km_since_maintenance = rules.max_distance_km - chance.choice([50, 250, 400, 500])
        unit.hours_since_maintenance = rules.max_hours - chance.choice([3, 8, 12, 12])


def _add_past_limits(chance, message):
    for unit in _worn(message)[: chance.randint(1, 2)]:
        if chance.random() < 0.5:
            unit.km_since_maintenance = message.rules.max_distance_km + 1
        else:
            unit.hours_since_maintenance = message.rules.max_hours + chance.randint(0, 2)


def _add_capacities(chance, message):
    for one in message.depots:
        if chance.random() < 0.8:
            one.stabling_capacity = chance.choice([0, 1, 1, 2])
        if not one.HasField("maintenance_capacity") and chance.random() < 0.7:
            one.maintenance_capacity = 1


def _add_slots(chance, message):
    for one in message.depots[: chance.randint(1, 2)]:
        for _ in range(chance.randint(1, 3)):
            start = chance.randint(2, 24 * message.horizon.days)
            units = chance.choice([None, None, 2])
            one.slots.add(start=_at(start), end=_at(start + chance.randint(1, 6)), units=units)


def _add_bookings(chance, message):
    for _ in range(chance.randint(1, 3)):
        start = chance.randint(4, 24 * message.horizon.days + 2)
        names = {"unit": chance.choice(message.units).id, "depot": chance.choice(message.depots).id}
        end = _at(start + chance.choice([1, 3, 6, 14]))
        message.bookings.add(**names, start=_at(start), end=end, maintains=chance.random() < 0.5)
        if validate(message):
            del message.bookings[-1]


def _add_hand_overs(chance, message):
    for _ in range(chance.randint(1, len(message.units))):
        message.hand_overs.add(
            depot=chance.choice(message.depots).id,
            time=_at(24 * message.horizon.days + chance.choice([-6, 0, 2, 3, 5, 8])),
            km_left=message.rules.max_distance_km * chance.choice([0, 0, 0.5, 0.98]),
            hours_left=round(message.rules.max_hours * chance.choice([0, 0, 0.5, 0.95])),
        )


def _add_formations(chance, message):
    message.rules.coupling_minutes = chance.choice([0, 30, 60, 90])
    message.unit_types.add(id="S", seats={"second": 100}, family="F")
    message.unit_types.add(id="L", seats={"second": 160}, family=chance.choice(["F", "F", ""]), cost=2)
    for owner in *message.units, *message.hand_overs:
        owner.emu_type = chance.choice("SSL")
    # Each run of several units multiplies the duties to list by the square of the depots.
    coupled_runs = {1: 8, 2: 5, 3: 3}[len(message.depots)]
    for train in message.timetable.trains:
        if chance.random() < 0.7 and (coupled_runs := coupled_runs - len(train.days)) >= 0:
            train.max_units, train.min_units = 2, chance.choice([1, 1, 1, 2])
        train.demand["second"] = chance.choice([0, 120, 180, 250])
    if chance.random() < 0.3:
        message.stations.add(id=chance.choice(_STATIONS), no_coupling=True)


def _add_buffers(chance, message):
    message.rules.buffer_minutes = chance.choice([30, 90, 200])


def _add_platforms(chance, message):
    message.rules.max_platform_minutes = chance.choice([60, 60, 120])


def _add_connection_rules(chance, message):
    add_connection_rules(chance, message, 3)


def _add_through(chance, message):
    add_through_connections(chance, message)


def _add_fleets(chance, message):
    """One unit of another company, and a limit on the rest."""
    message.units[-1].company = "other"
    train = chance.choice(message.timetable.trains)
    train.company = "other"
    if validate(message):
        train.company = ""
    message.fleet_limits.add(emu_type=message.units[0].emu_type, units=chance.randint(1, 2))
    if chance.random() < 0.5:
        message.depots[0].companies.append("")


def _add_start(chance, message):
    message.horizon.start = _at(chance.choice([3, 5, 6, 7, 10]))
