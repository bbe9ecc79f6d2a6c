"""Holds what a re-plan lists as changed against the plan itself. The previous plan is not at hand."""

from itertools import pairwise

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.checker.breaches import Breaches, run_name
from emuplan_solver.checker.rulebook import Rulebook, RunKey
from emuplan_solver.validate import quoted


def check_changes(book: Rulebook, plan: pb.Plan, breaches: Breaches) -> int:
    """Gives the dropped connections: those removed between runs that remain, and the restarted units."""
    changes, worked = plan.changes, _connections(book, plan)
    removed, added = (
        [_runs(one) for one in side] for side in (changes.removed_connections, changes.added_connections)
    )
    # A dated plan may drop a connection by what it puts between the two runs.
    for side, pairs, who in ("removed", [] if book.dated else removed, "a unit"), ("added", added, "no unit"):
        for k, (earlier, later) in enumerate(pairs):
            if ((earlier, later) in worked) != (side == "added"):
                message = f"{who} runs {run_name(book, later)} next after {run_name(book, earlier)}"
                breaches.misstated(f"changes.{side}_connections[{k}]", message)
    if changes.kept_connections > (others := len(worked.difference(added))):
        message = f"{changes.kept_connections} are stated as kept, but only {others} are not listed as added"
        breaches.misstated("changes.kept_connections", message)
    if changes.HasField("most_kept_connections") and changes.most_kept_connections < changes.kept_connections:
        numbers = f"{changes.most_kept_connections}, and the plan keeps {changes.kept_connections}"
        breaches.misstated("changes.most_kept_connections", f"the upper bound is false: it is {numbers}")
    dropped = sum(
        all(train in book.trains and day in book.trains[train].days for train, day in pair)
        for pair in removed
    )
    for field in "restarted_units", "reassigned_units":
        for k, name in enumerate(getattr(changes, field)):
            if name not in book.units:
                breaches.misstated(f"changes.{field}[{k}]", f"the problem has no unit {quoted(name)}")
    dropped += len(changes.restarted_units)
    breaches.compare("changes", changes, dropped_connections=dropped)
    return dropped


def _runs(stated: pb.RunConnection) -> tuple[RunKey, RunKey]:
    return (stated.from_run.train, stated.from_run.day), (stated.to_run.train, stated.to_run.day)


def _connections(book: Rulebook, plan: pb.Plan) -> set[tuple[RunKey, RunKey]]:
    pairs: set[tuple[RunKey, RunKey]] = set()
    for rotation in plan.rotations:
        activities = (activity for route in rotation.routes for activity in route.activities)
        runs = [
            (one.train, one.day % book.period) for one in activities if one.kind == pb.ACTIVITY_KIND_TRAIN
        ]
        pairs.update(zip(runs, runs[1:] + runs[:1], strict=True))
    for duty in plan.duties:
        pairs.update(pairwise((a.train, a.day) for a in duty.activities if a.kind == pb.ACTIVITY_KIND_TRAIN))
    return pairs
