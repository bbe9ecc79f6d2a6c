"""Problems and plans written in a few words."""

from datetime import datetime, timedelta

from google.protobuf.json_format import ParseDict

from emuplan.v1 import plan_pb2, problem_pb2

FIRST_DATE = "2021-10-11"


def train(sketch, **fields):
    """From "id origin destination departure arrival km"."""
    name, origin, destination, departure, arrival, km = sketch.split()
    ends = {"origin": origin, "destination": destination, "departure": departure, "arrival": arrival}
    return {"id": name, **ends, "distance_km": float(km), **fields}


def depot(name, *access, **fields):
    """Each access is "station minutes km"."""
    entries = [dict(zip(("station", "minutes", "distance_km"), one.split(), strict=True)) for one in access]
    return {"id": name, "access": entries, **fields}


def problem(trains, depots=(), empty_runs=(), required=(), forbidden=(), through=(), rules=None, **fields):
    """An empty run is "origin destination minutes km", and a connection "from to"."""

    def rows(sketches, *keys):
        return [dict(zip(keys, sketch.split(), strict=True)) for sketch in sketches]

    message = {
        "timetable": {"trains": [train(one) if isinstance(one, str) else one for one in trains]},
        "depots": list(depots),
        "empty_runs": rows(empty_runs, "origin", "destination", "minutes", "distance_km"),
        "required_connections": rows(required, "from_train", "to_train"),
        "forbidden_connections": rows(forbidden, "from_train", "to_train"),
        "through_connections": rows(through, "from_train", "to_train"),
        "rules": rules or {},
        **fields,
    }
    return ParseDict(message, problem_pb2.Problem())


def route(sketch):
    """From "start_depot ... end_depot", with "train@day" for each train and a depot for each stabling.
    A dash is no depot."""
    start, *words, end = ("" if word == "-" else word for word in sketch.split())
    message = plan_pb2.Route(start_depot=start, end_depot=end)
    for word in words:
        name, at, day = word.partition("@")
        if at:
            message.activities.add(kind=plan_pb2.ACTIVITY_KIND_TRAIN, train=name, day=int(day))
        else:
            message.activities.add(kind=plan_pb2.ACTIVITY_KIND_STABLING, depot=name)
    return message


def rotation(units, *routes, **fields):
    return plan_pb2.Rotation(units=units, routes=[route(sketch) for sketch in routes], **fields)


def plan(*rotations, **fields):
    return plan_pb2.Plan(rotations=rotations, **fields)


def seconds(clock):
    """From "HH:MM", where 25:00 is on day 1, and -01:00 an hour before day 0."""
    hours, minutes = map(int, clock.split(":"))
    return hours * 3600 + minutes * 60


def moment(clock):
    """From such a clock time, or from seconds."""
    since = timedelta(seconds=seconds(clock) if isinstance(clock, str) else clock)
    return (datetime.fromisoformat(FIRST_DATE) + since).isoformat()


def unit(name, available="05:00", **fields):
    return {"id": name, "available": moment(available), **fields}


def stay(start, end, **fields):
    """A slot or a booking."""
    return {"start": moment(start), "end": moment(end), **fields}


def hand_over(depot, time, **fields):
    return {"depot": depot, "time": moment(time), **fields}


def horizon(days=1, start=None):
    return {"first_date": FIRST_DATE, "days": days, "start": "" if start is None else moment(start)}


def duty(sketch, **fields):
    """From "unit ... end_depot", with "train@day" for a train, and a depot for a stabling. Before a depot,
    + makes it a maintenance, # a booking and > a leg into it. After it, "/start/end" states either time."""
    name, *words, end = ("" if word == "-" else word for word in sketch.split())
    message = plan_pb2.Duty(unit=name, end_depot=end, **fields)
    for word in words:
        what, *clocks = word.split("/")
        times = {f: seconds(c) for f, c in zip(("start_seconds", "end_seconds"), clocks, strict=False) if c}
        train, at, day = what.partition("@")
        kind = "TRAIN" if at else {"+": "MAINTENANCE", "#": "BOOKING", ">": "LEG_IN"}.get(what[0], "STABLING")
        names = {"train": train, "day": int(day)} if at else {"depot": what.lstrip("+#>")}
        message.activities.add(kind=f"ACTIVITY_KIND_{kind}", **names, **times)
    return message
