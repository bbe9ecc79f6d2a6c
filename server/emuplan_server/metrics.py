"""The Prometheus metrics. `kind` is "solve" for a Solve call and "job" for a job."""

from prometheus_client import Counter, Gauge, Histogram

from emuplan.v1.plan_pb2 import Plan

_SECONDS = (0.1, 0.5, 1, 3, 10, 30, 60, 120, 300, 600, 1800, 3600)
_FRACTIONS = (0, 0.001, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25)

requests = Counter("emuplan_requests", "Calls that have ended.", ["method", "code"])
jobs_queued = Gauge("emuplan_jobs_queued", "Jobs that wait for a worker, over all replicas.")
solves_waiting = Gauge("emuplan_solves_waiting", "Solve calls that wait for their turn.")
solves_running = Gauge("emuplan_solves_running", "Searches running here, for Solve calls and jobs.")
watchers = Gauge("emuplan_watchers", "Open WatchJob calls.")
database_up = Gauge("emuplan_database_up", "1 while the database answers and takes writes.")
database_errors = Counter("emuplan_database_errors", "Transactions that the database failed.")
queue_wait = Histogram("emuplan_queue_wait_seconds", "Wait for a first turn.", ["kind"], buckets=_SECONDS)
solve_time = Histogram("emuplan_solve_seconds", "Length of a search.", ["kind"], buckets=_SECONDS)
searches = Counter("emuplan_searches", "Searches that have ended, by why.", ["kind", "outcome"])
plans = Counter("emuplan_plans", "Plans that searches ended with.", ["status"])
gap = Histogram("emuplan_plan_gap", "(Count - bound) / count, in those plans.", ["goal"], buckets=_FRACTIONS)
jobs_ended = Counter("emuplan_jobs_ended", "Jobs that ended here.", ["state"])
recoveries = Counter("emuplan_job_recoveries", "Searches started again for a job.", ["cause"])

# A rate is blind to the first count of a series that did not exist before.
for _state in ("succeeded", "failed", "cancelled"):
    jobs_ended.labels(_state)
for _cause in ("solver_crash", "worker_lost", "handover"):
    recoveries.labels(_cause)


def observe_gaps(plan: Plan) -> None:
    dated = ("stranded_units", "missed_bookings", "missed_hand_overs") if plan.first_date else ()
    for goal, count, bound in (
        *((name, len(getattr(plan, name)), getattr(plan.bounds, name)) for name in dated),
        ("uncovered_trains", len(plan.uncovered_trains), plan.bounds.uncovered_trains),
        ("missing_seats", plan.missing_seats, plan.bounds.missing_seats),
        ("units", plan.fleet_cost, plan.bounds.fleet_cost),
        ("maintenance_tasks", plan.maintenance_tasks, plan.bounds.maintenance_tasks),
    ):
        gap.labels(goal).observe(max(count - bound, 0) / max(count, 1))
