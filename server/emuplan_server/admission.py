"""Which problems a server takes: the solver's own validation, after the server's limits on size."""

import asyncio
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from emuplan.v1.plan_pb2 import Breach, Plan
from emuplan.v1.problem_pb2 import MAINTENANCE_MODE_NONE, Problem
from emuplan.v1.service_pb2 import Fault
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_server.errors import invalid_request
from emuplan_server.settings import Settings
from emuplan_solver import check, validate

_DEFAULT_MAX_HOURS = 48


class Admission:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        # Off the event loop, so that health answers, and few, since they share the interpreter with it.
        self._threads = ThreadPoolExecutor(2, thread_name_prefix="admission")

    async def faults(self, problem: Problem, options: SolveOptions) -> list[Fault]:
        return await asyncio.wrap_future(self._threads.submit(self._faults, problem, options))

    async def require_valid(self, problem: Problem, options: SolveOptions) -> None:
        if faults := await self.faults(problem, options):
            raise invalid_request(*faults)

    async def breaches(self, problem: Problem, plan: Plan) -> list[Breach]:
        await self.require_valid(problem, SolveOptions())
        return await asyncio.wrap_future(self._threads.submit(check, problem, plan))

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    def _faults(self, problem: Problem, options: SolveOptions) -> list[Fault]:
        if too_large := list(_size_faults(problem, self._settings)):
            return too_large
        faults = [Fault(field=f.field, description=f.description) for f in validate(problem, options)]
        hours = problem.rules.max_hours if problem.rules.HasField("max_hours") else _DEFAULT_MAX_HOURS
        field, days = "problem.rules.max_hours", self._settings.max_route_days
        is_limited = problem.rules.maintenance_mode != MAINTENANCE_MODE_NONE
        if is_limited and hours > 24 * days and all(fault.field != field for fault in faults):
            description = f"{hours:g} hours is above this server's limit of {days} days (--max-route-days)"
            faults.append(Fault(field=field, description=description))
        return faults


def _size_faults(problem: Problem, settings: Settings) -> Iterator[Fault]:
    trains = problem.timetable.trains
    runs, noun = len(trains), "trains"
    # A period out of range is the validator's to name.
    if runs <= settings.max_trains and 1 < problem.rules.period_days <= 14:
        runs, noun = sum(len(train.days) or problem.rules.period_days for train in trains), "train runs"
    for field, what, count, limit, flag in (
        ("timetable.trains", noun, runs, settings.max_trains, "--max-trains"),
        ("depots", "depots", len(problem.depots), settings.max_depots, "--max-depots"),
        ("empty_runs", "empty runs", len(problem.empty_runs), settings.max_empty_runs, "--max-empty-runs"),
    ):
        if count > limit:
            description = f"{count} {what} are above this server's limit of {limit} ({flag})"
            yield Fault(field=f"problem.{field}", description=description)
