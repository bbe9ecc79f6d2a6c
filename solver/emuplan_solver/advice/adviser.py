"""One search for advice: on a thread of its own, and watched from the caller's."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from dataclasses import dataclass, field, replace

from emuplan.v1 import plan_pb2, problem_pb2, solve_pb2
from emuplan_solver.advice.by_flow import FlowSearch, FlowSearchParams
from emuplan_solver.advice.by_trial import TrialSearch
from emuplan_solver.advice.retiming import Nudge, Retiming, Timetable, minutes_of, nudges_of
from emuplan_solver.advice.trials import Counts, Trials, is_proven
from emuplan_solver.api import await_kernels
from emuplan_solver.state.control import Control, Stopped
from emuplan_solver.validate import Fault, InvalidProblemError, validate

_BASE_SHARE = 0.4  # of the time limit. More proves harder bases, and leaves less for the advice
_TICK, _UNWINDING = 0.02, 2.0  # seconds


@dataclass(frozen=True)
class Entry:
    shifts: dict[str, int]  # by train: the minutes by which it runs later, or earlier if negative
    minutes: int  # summed, with a through train counted once
    problem: problem_pb2.Problem
    plan: plan_pb2.Plan
    proven: bool  # whether it beats every plan of the unchanged problem, and not just the base


@dataclass
class Advice:
    base: plan_pb2.Plan | None = None  # None if the search was stopped before it had one
    entries: list[Entry] = field(default_factory=list)
    # Whether every retiming that gains is proven to move some train the same way as an entry does.
    exhaustive: bool = False
    stop_reason: "plan_pb2.StopReason.ValueType" = plan_pb2.STOP_REASON_COMPLETED


def advise(
    problem: problem_pb2.Problem,
    max_shift: int,
    options: solve_pb2.SolveOptions,
    *,
    on_news: Callable[[Advice], None] = lambda _: None,
    on_loading: Callable[[solve_pb2.Progress], None] | None = None,
    cancelled: Callable[[], bool] = lambda: False,
    params: FlowSearchParams | None = None,
) -> Advice:
    """Lists retimings that gain, smallest first. Of `options`, the time limit, seed and threads count.

    `on_news` runs on the calling thread, once there is a base and as entries come. Before that, `on_loading`
    gets the progress of loading the kernels, and an empty one once they are loaded.

    Raises:
        InvalidProblemError: with every faulty field.
    """
    if faults := validate(problem, options):
        raise InvalidProblemError(faults)
    if problem.HasField("horizon"):
        cause = "advice on retimings needs a timetable that repeats, and this problem is dated"
        raise InvalidProblemError([Fault("problem.horizon", cause)])
    loaded, _ = await_kernels(on_loading, cancelled, time.monotonic())
    if not loaded:
        return Advice(stop_reason=plan_pb2.STOP_REASON_CANCELLED)
    if on_loading is not None:
        on_loading(solve_pb2.Progress())
    advice, control, outcome, began = Advice(), Control(), Future[None](), time.monotonic()

    def work() -> None:
        try:
            _search(advice, Timetable(problem, max_shift), options, params or FlowSearchParams(), control)
        except Stopped:
            pass
        except BaseException as failure:
            outcome.set_exception(failure)
            return
        outcome.set_result(None)

    threading.Thread(target=work, name="emuplan-search", daemon=True).start()
    told = None
    try:
        while not control.stopped and wait([outcome], _TICK).not_done:
            if advice.base is not None and told != (told := len(advice.entries)):
                on_news(replace(advice, entries=advice.entries[:told]))
            if cancelled():
                control.stop(plan_pb2.STOP_REASON_CANCELLED)
            if 0 < options.time_limit_seconds <= time.monotonic() - began:
                control.stop(plan_pb2.STOP_REASON_TIME_LIMIT)
    finally:
        control.close()
    # A search inside a long step of an LP is not waited for.
    if wait([outcome], _UNWINDING).done:
        outcome.result()
    entries = sorted(advice.entries, key=lambda e: (e.minutes, len(e.shifts), Counts.of_plan(e.plan)))
    return replace(advice, entries=entries, stop_reason=control.stop_reason or advice.stop_reason)


def _search(
    advice: Advice,
    timetable: Timetable,
    options: solve_pb2.SolveOptions,
    params: FlowSearchParams,
    control: Control,
) -> None:
    seconds = options.time_limit_seconds * _BASE_SHARE
    for_base = solve_pb2.SolveOptions(time_limit_seconds=seconds, seed=options.seed, threads=options.threads)
    trials = Trials(timetable, for_base, control)
    advice.base = trials.base
    control.check()
    by_flow, by_trial = FlowSearch(timetable, trials, params, control), TrialSearch(timetable, trials)
    taken: set[Nudge] = set()

    def retimings() -> Iterator[Retiming]:
        # Against a base that is not proven, trials could not tell a gain from a luckier search.
        may_try = is_proven(trials.base)
        for retiming in by_flow.retimings():
            yield by_trial.shrunk(retiming) if may_try and not by_flow.explains_base else retiming
        if may_try and not by_flow.is_exact:
            yield from by_trial.retimings(taken)

    listed: dict[frozenset[Nudge], Entry] = {}
    for retiming in retimings():
        nudges = frozenset(nudges_of(retiming))
        listed = {others: entry for others, entry in listed.items() if others.isdisjoint(nudges)}
        listed[nudges] = _entry(timetable, trials, retiming)
        taken.clear()
        taken.update(*listed)
        advice.entries = list(listed.values())
    advice.exhaustive = by_flow.is_exact


def _entry(timetable: Timetable, trials: Trials, retiming: Retiming) -> Entry:
    plan, trains = trials.gain(retiming), timetable.problem.timetable.trains
    assert plan is not None
    return Entry(
        shifts={
            trains[train].id: retiming[service]
            for service in sorted(retiming)
            for train in timetable.trains(service)
        },
        minutes=minutes_of(retiming),
        problem=timetable.retimed(retiming),
        plan=plan,
        proven=Counts.of_plan(plan) < Counts.of(trials.base.bounds),
    )
