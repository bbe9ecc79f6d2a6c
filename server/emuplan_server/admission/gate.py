"""Which problems a server takes: the solver's own validation, after the server's limits on size."""

import asyncio
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

from google.protobuf.message import DecodeError, Message

from emuplan.v1.jobs_pb2 import SubmitJobRequest
from emuplan.v1.plan_pb2 import Breach, Plan
from emuplan.v1.problem_pb2 import MAINTENANCE_MODE_NONE, Problem
from emuplan.v1.service_pb2 import Fault, SolveRequest
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_server.admission.days import planned_days
from emuplan_server.admission.entries import excess_of
from emuplan_server.admission.estimate import needs_of
from emuplan_server.errors import MOST_LISTED, invalid_request
from emuplan_server.settings import Settings
from emuplan_solver import check, validate
from emuplan_solver.dating import previous_plan_faults
from emuplan_solver.validate import MAX_HORIZON_DAYS, MAX_PERIOD_DAYS, Admissions

_DEFAULT_MAX_HOURS = 48

Result = TypeVar("Result")


class TooManyEntriesError(Exception):
    def __init__(self, fault: Fault) -> None:
        self.fault = fault


class Admission:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        # Off the event loop, so that health answers, and few, since they share the interpreter with it.
        self._threads = ThreadPoolExecutor(2, thread_name_prefix="admission")

    async def parsed(self, data: bytes, kind: type[Message]) -> Message:
        """Raises TooManyEntriesError instead of parsing what would not fit."""
        most = self._settings.max_entries
        try:
            # A short request must not wait for the threads, which may be busy with long ones.
            if len(data) > most and (fault := await self._run(excess_of, data, kind.DESCRIPTOR, most)):
                raise TooManyEntriesError(fault)
            return kind.FromString(data)
        except DecodeError:
            raise invalid_request(
                Fault(field="request", description="is not this method's message")
            ) from None

    async def faults(self, problem: Problem, options: SolveOptions) -> list[Fault]:
        """Why this server would not solve the problem."""
        faults = await self._run(self._faults, problem, options)
        return faults or await self._run(self._memory_faults, problem)

    async def request_faults(self, request: SolveRequest | SubmitJobRequest) -> list[Fault]:
        """The same, or else why it would not take the previous plan."""
        if faults := await self.faults(request.problem, request.options):
            return faults
        if not request.problem.HasField("horizon"):
            return []
        previous = request.previous_plan if request.HasField("previous_plan") else None
        found = await self._run(previous_plan_faults, request.problem, previous, request.options.fixed_until)
        return [Fault(field=fault.field, description=fault.description) for fault in found]

    async def require_valid(self, request: SolveRequest) -> None:
        if faults := await self.request_faults(request):
            raise invalid_request(*faults)

    async def breaches(self, problem: Problem, plan: Plan) -> list[Breach]:
        if faults := await self._run(self._faults, problem, SolveOptions()):
            raise invalid_request(*faults)
        return await self._run(partial(check, most=MOST_LISTED + 1), problem, plan)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    async def _run(self, work: Callable[..., Result], *arguments: object) -> Result:
        return await asyncio.wrap_future(self._threads.submit(work, *arguments))

    def _faults(self, problem: Problem, options: SolveOptions) -> list[Fault]:
        if too_large := list(_size_faults(problem, self._settings)):
            return too_large
        found = validate(problem, options, most=MOST_LISTED + 1)
        faults = [Fault(field=fault.field, description=fault.description) for fault in found]
        named = {fault.field for fault in faults}
        return faults + [fault for fault in _hour_faults(problem, self._settings) if fault.field not in named]

    def _memory_faults(self, problem: Problem) -> list[Fault]:
        needs, limit = needs_of(problem), self._settings.max_memory_mb
        if (total := sum(need.bytes for need in needs) >> 20) <= limit:
            return []
        largest = max(needs, key=lambda need: need.bytes)
        description = (
            f"with {largest.cause}, a first plan would take about {total} MB, which is above this "
            f"server's limit of {limit} MB (--max-memory-mb)"
        )
        return [Fault(field=f"problem.{largest.field}", description=description)]


def _hour_faults(problem: Problem, settings: Settings) -> Iterator[Fault]:
    """The rule's hours hold for the types that have none of their own."""
    if problem.rules.maintenance_mode == MAINTENANCE_MODE_NONE:
        return
    types, admissions = list(enumerate(problem.unit_types)), Admissions(problem)
    limits = {f"unit_types[{k}]": own.max_hours for k, own in types if own.HasField("max_hours")}
    with_own = {own.id for _, own in types if own.HasField("max_hours")}
    if not with_own or not all(with_own.issuperset(admissions.of(t).types) for t in problem.timetable.trains):
        limits["rules"] = (
            problem.rules.max_hours if problem.rules.HasField("max_hours") else _DEFAULT_MAX_HOURS
        )
    days = settings.max_route_days
    for place, hours in limits.items():
        if hours > 24 * days:
            description = f"{hours:g} hours is above this server's limit of {days} days (--max-route-days)"
            yield Fault(field=f"problem.{place}.max_hours", description=description)


def _size_faults(problem: Problem, settings: Settings) -> Iterator[Fault]:
    trains = problem.timetable.trains
    runs, noun = len(trains), "trains"
    # A period or a horizon out of range is the validator's to name.
    days, most_days = planned_days(problem), MAX_HORIZON_DAYS if problem.horizon.days else MAX_PERIOD_DAYS
    period = days if 1 < days <= most_days else 0
    if runs <= settings.max_trains and period:
        runs, noun = sum(len(train.days) or period for train in trains), "train runs"
    if runs <= settings.max_trains:
        listed = len(problem.unit_types) or 1
        runs = sum(
            ((len(t.days) or period) if period else 1) * (len(t.emu_types) or (1 if t.emu_type else listed))
            for t in trains
        )
        noun = "pairs of a train run and a type that it admits"
    for field, what, count, limit, flag in (
        ("timetable.trains", noun, runs, settings.max_trains, "--max-trains"),
        ("units", "units", len(problem.units), settings.max_trains, "--max-trains"),
        ("depots", "depots", len(problem.depots), settings.max_depots, "--max-depots"),
        ("empty_runs", "empty runs", len(problem.empty_runs), settings.max_empty_runs, "--max-empty-runs"),
    ):
        if count > limit:
            description = f"{count} {what} are above this server's limit of {limit} ({flag})"
            yield Fault(field=f"problem.{field}", description=description)
