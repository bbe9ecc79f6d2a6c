"""Decides which block each trip of a feed has on each date.

A trip has one block_id for all its dates, while a plan holds only for dates with the planned trips. So a trip
that needs several blocks becomes several trips, which share out its dates.
"""

import datetime
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from emuplan_cli.console.errors import InputError
from emuplan_cli.importing.clocks import clock_seconds
from emuplan_cli.importing.gtfs.calendar import Calendar, read_calendar
from emuplan_cli.importing.gtfs.feed import Feed
from emuplan_cli.importing.gtfs.train_ids import train_id_of, trip_of
from emuplan_cli.importing.text import listed
from emuplan_cli.schedule.model import Run, Schedule, Step

# A trip's block on one date. A trip of frequencies.txt has one for each start; any other has the start None.
_Blocks = dict[int | None, str]
# The dates of a service, under the day of the plan that holds on them, or under None.
_DatesByDay = dict[int | None, list[datetime.date]]


class _Trip(NamedTuple):
    service: str
    block: str


class TripVersion(NamedTuple):
    id: str
    service: str
    block: str
    start: int | None  # set for one start of a trip in frequencies.txt


class SplitService(NamedTuple):
    """A new service: these dates alone, or else all those of `parent` but these."""

    dates: tuple[datetime.date, ...]
    parent: str | None


class Assignment(NamedTuple):
    """The real unit that works a block on one date."""

    date: datetime.date
    service: str
    block: str
    unit: str


@dataclass
class Blocking:
    versions: dict[str, list[TripVersion]] = field(default_factory=dict)  # by the id of a planned trip
    services: dict[SplitService, str] = field(default_factory=dict)
    assignments: set[Assignment] = field(default_factory=set)


def assign_blocks(schedule: Schedule, feed: Feed, first_date: datetime.date) -> Blocking:
    """Raises InputError if the plan is not of this feed and date."""
    records = feed.records("trips.txt", ("trip_id", "service_id"), ("block_id",))
    trips = {trip_id: _Trip(service, block) for _, (trip_id, service, block) in records}
    calendar = read_calendar(feed)
    if (datetime.date.max - first_date).days < schedule.period_days:
        raise InputError(f"{feed.path}: has no service for a period from {first_date}")
    planned_dates = [first_date + datetime.timedelta(day) for day in range(schedule.period_days)]
    # No block of the feed may be taken for one of the plan, which may be its second of that date.
    prefixes = {trip.block.rpartition("-")[0] for trip in trips.values()}
    prefix = _new_id(f"emuplan-{first_date:%Y%m%d}", prefixes)
    units = {f"{prefix}-{rotation.first_unit}": duty.unit.id for rotation, duty in schedule.duties.items()}
    planned = _planned_blocks(schedule, prefix, feed, trips, calendar, planned_dates)
    linked = _linked_services(trips, planned)
    dates = _dates_by_day(calendar, linked, planned_dates, repeats=not schedule.dates)

    blocking = Blocking()
    trip_ids, service_ids = set(trips), {trip.service for trip in trips.values()}
    service_ids.update(*calendar.weeks.values(), *calendar.added.values(), *calendar.removed.values())
    for trip_id, by_day in planned.items():
        trip = trips[trip_id]
        groups: dict[tuple[tuple[int | None, str], ...], list[datetime.date]] = defaultdict(list)
        for day in (*range(schedule.period_days), None):
            if its_dates := dates[trip.service].get(day):
                blocks = {None: trip.block} if day is None else by_day.get(day, {None: trip.block})
                groups[tuple(blocks.items())] += its_dates
        versions = []
        for starts, split in zip(groups, _split_service(trip.service, list(groups.values())), strict=True):
            if split and split not in blocking.services:
                blocking.services[split] = _new_id(trip.service, service_ids)
            service = blocking.services[split] if split else trip.service
            versions += [TripVersion("", service, block, start) for start, block in starts]
            blocking.assignments.update(
                Assignment(date, service, block, units[block])
                for _, block in starts
                if block in units
                for date in groups[starts]
            )
        # What refers to the trip must still find it, so one version keeps its id.
        heir = next((version for version in versions if version.start is None), versions[0])
        blocking.versions[trip_id] = [
            v._replace(id=trip_id if v is heir else _new_id(train_id_of(trip_id, v.start), trip_ids))
            for v in versions
        ]
    return blocking


def _planned_blocks(
    schedule: Schedule,
    prefix: str,
    feed: Feed,
    trips: dict[str, _Trip],
    calendar: Calendar,
    dates: list[datetime.date],
) -> dict[str, dict[int, _Blocks]]:
    """By trip and day. A block is a unit's trips of one service day; an uncovered trip has none."""
    blocks = {left.run: "" for left in schedule.uncovered}
    blocks |= {run: f"{prefix}-{unit}" for run, unit in _leading_units(schedule).items()}
    running, starts = [calendar.services_on(date) for date in dates], _starts(feed)
    planned: dict[str, dict[int, _Blocks]] = defaultdict(dict)
    strangers = []
    for (train, day), block in blocks.items():
        # A run that was made a train of its own, such as a late one, has its date in its id.
        trip_id, start = (
            trip_of(train, trips) or trip_of(train.removesuffix(f"@{dates[day]}"), trips) or (None, None)
        )
        if trip_id and trips[trip_id].service in running[day] and start in starts.get(trip_id, [None]):
            if day not in planned[trip_id]:
                planned[trip_id][day] = dict.fromkeys(starts.get(trip_id, ()), "")
            planned[trip_id][day][start] = block
        else:
            strangers.append(f"{train} on {dates[day]}")
    if strangers:
        raise InputError(
            f"{feed.path}: has no trip for train {listed(strangers)}; "
            "give the feed and the --date from which the problem was imported"
        )
    return planned


def _leading_units(schedule: Schedule) -> dict[Run, int]:
    """A trip has one block, so of a formation the unit with the most trips that day gives it."""

    def duty(step: Step) -> tuple[int, int]:
        return step.route.rotation.unit_on(step.train_day)

    trips = Counter(duty(step) for step in schedule.steps if step.train)
    return {
        run: min(map(duty, formation.steps), key=lambda one: (-trips[one], one))[0]
        for run, formation in schedule.formations.items()
        if formation.steps
    }


def _starts(feed: Feed) -> dict[str, dict[int, None]]:
    starts: dict[str, dict[int, None]] = defaultdict(dict)
    columns = ("trip_id", "start_time", "end_time", "headway_secs")
    for _, (trip_id, first, end, headway) in feed.records("frequencies.txt", columns):
        try:
            starts[trip_id] |= dict.fromkeys(range(clock_seconds(first), clock_seconds(end), int(headway)))
        except ValueError:
            continue  # importing refuses such a trip, so no plan has it
    return starts


def _linked_services(trips: dict[str, _Trip], planned: dict[str, dict[int, _Blocks]]) -> list[frozenset[str]]:
    """Services that share a block, of the plan or of the feed, must change on the same dates."""
    by_block: dict[str, set[str]] = defaultdict(set)
    for trip_id, by_day in planned.items():
        for block in {trips[trip_id].block}.union(*(blocks.values() for blocks in by_day.values())) - {""}:
            by_block[block].add(trips[trip_id].service)
    for trip in trips.values():
        if trip.block in by_block:
            by_block[trip.block].add(trip.service)
    linked = {trips[trip_id].service: frozenset([trips[trip_id].service]) for trip_id in planned}
    for services in by_block.values():
        joined = frozenset(services).union(*(linked.get(service, ()) for service in services))
        linked |= dict.fromkeys(joined, joined)
    return list(set(linked.values()))


def _dates_by_day(
    calendar: Calendar, linked: Iterable[frozenset[str]], planned_dates: list[datetime.date], *, repeats: bool
) -> dict[str, _DatesByDay]:
    """A day of the plan holds on a date, whole periods away, on which the same linked services run.
    One of a dated plan holds on its own date alone."""
    by_service: dict[str, _DatesByDay] = defaultdict(lambda: defaultdict(list))
    for services in linked:
        planned = [calendar.services_on(date) & services for date in planned_dates]
        for date in sorted({*calendar.dates_of(services), *calendar.removed, *planned_dates}):
            day = (date - planned_dates[0]).days % len(planned_dates)
            running = calendar.services_on(date) & services
            holds = running == planned[day] and (repeats or date == planned_dates[day])
            for service in running:
                by_service[service][day if holds else None].append(date)
    return by_service


def _split_service(service: str, groups: list[list[datetime.date]]) -> list[SplitService | None]:
    """The last group gets what the others leave, so that a calendar without an end keeps none."""
    if len(groups) == 1:
        return [None]
    listed_groups = [SplitService(tuple(sorted(dates)), None) for dates in groups[:-1]]
    return [*listed_groups, SplitService(tuple(sorted(d for dates in groups[:-1] for d in dates)), service)]


def _new_id(wanted: str, taken: set[str]) -> str:
    free = next(name for k in count(1) if (name := wanted if k == 1 else f"{wanted}~{k}") not in taken)
    taken.add(free)
    return free
