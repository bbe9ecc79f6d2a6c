"""A small dated railway, and duties written in a few words."""

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver import check
from emuplan_solver.dating.totals import written_out
from tests.oracle import sketches

TRAINS = ["out A B 08:00 09:00 100", "back B A 10:00 11:00 100"]


def unit(name, **fields):
    place = {} if "station" in fields else {"depot": "D"}
    return {"id": name, "available": "2026-03-02T04:00", **place, **fields}


def railway(trains=TRAINS, units=("one", "two"), days=2, depots=None, **fields):
    return sketches.problem(
        trains,
        depots or [sketches.depot("D", "A 20 5", "B 30 10")],
        horizon={"first_date": "2026-03-02", "days": days},
        units=[unit(one) if isinstance(one, str) else one for one in units],
        **fields,
    )


def duty(name, sketch="D", **fields):
    """A train is "id@day", a task "D!", a booking "D?" and a stabling "D". The end depot comes last."""
    *words, end = sketch.split()
    written = pb.Duty(unit=name, end_depot=end.strip("-"), **fields)
    for word in words:
        train, at, day = word.partition("@")
        if at:
            written.activities.add(kind=pb.ACTIVITY_KIND_TRAIN, train=train, day=int(day))
        else:
            kinds = {"!": pb.ACTIVITY_KIND_MAINTENANCE, "?": pb.ACTIVITY_KIND_BOOKING}
            written.activities.add(
                kind=kinds.get(word[-1], pb.ACTIVITY_KIND_STABLING), depot=word.strip("!?")
            )
    return written


def checked(problem, *duties, **fields):
    plan = written_out(problem, pb.Plan(duties=duties, **fields))
    assert check(problem, plan) == []
    return plan


def daily(problem):
    return checked(problem, duty("one", "out@0 back@0 D out@1 back@1 D"), duty("two"))


def runs(plan):
    return {d.unit: [f"{a.train}@{a.day}" for a in d.activities if a.train] for d in plan.duties}
