"""All that a dated plan states beside its duties."""

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1.problem_pb2 import Problem


def add_totals(problem: Problem, plan: pb.Plan) -> None:
    activities = [activity for duty in plan.duties for activity in duty.activities]
    worked = {(one.train, one.day) for one in activities if one.kind == pb.ACTIVITY_KIND_TRAIN}
    plan.first_date = problem.horizon.first_date
    for train in problem.timetable.trains:
        for day in sorted(train.days or range(problem.horizon.days)):
            if (train.id, day) not in worked:
                plan.uncovered_trains.append(train.id)
                plan.uncovered_runs.add(train=train.id, day=day)
    met = {duty.hand_over for duty in plan.duties if duty.HasField("hand_over")}
    plan.missed_hand_overs.extend(k for k in range(len(problem.hand_overs)) if k not in met)
    plan.stranded_units.extend(duty.unit for duty in plan.duties if not duty.end_depot)
    plan.status = pb.PLAN_STATUS_INCOMPLETE if plan.uncovered_runs else pb.PLAN_STATUS_FEASIBLE
    plan.units = sum(any(one.train for one in duty.activities) for duty in plan.duties)
    plan.maintenance_tasks = sum(one.kind == pb.ACTIVITY_KIND_MAINTENANCE for one in activities)
    plan.empty_km = round(sum(one.distance_km for one in activities if not one.train), 6)
