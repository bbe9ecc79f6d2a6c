"""Problems and plans written in a few words."""

from google.protobuf.json_format import ParseDict

from emuplan.v1 import plan_pb2, problem_pb2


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
