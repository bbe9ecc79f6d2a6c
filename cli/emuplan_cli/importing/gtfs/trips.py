"""Chooses the routes and trips of a feed that are to be planned."""

import datetime
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from emuplan_cli.console.errors import InputError
from emuplan_cli.importing.draft import Draft
from emuplan_cli.importing.gtfs.calendar import describe_dates, read_calendar
from emuplan_cli.importing.gtfs.feed import Feed
from emuplan_cli.importing.gtfs.route_types import DEFAULT_MODES, mode_of
from emuplan_cli.importing.sheets.headers import chosen_columns
from emuplan_cli.importing.sheets.vocabulary import TIMETABLE
from emuplan_cli.importing.text import clean, listed, quoted, spelling_key

# The fields that --column may take from trips.txt, in the order of Trip, and their usual columns.
_TRIP_COLUMNS = {"block": "block_id", "train": "trip_short_name", "emu_type": None, "company": None}


class Route(NamedTuple):
    id: str
    names: tuple[str, ...]
    type: int
    agency_id: str
    agency: str


@dataclass
class Trip:
    id: str
    row: int
    route: Route
    service: str
    block: str
    shape: str
    number: str
    # Empty unless --column names a column for them.
    emu_type: str
    company: str
    # Days of the period, counted from the chosen date.
    days: Sequence[int] = ()


def choose_trips(feed: Feed, draft: Draft, start: datetime.date | None, period: int) -> dict[str, Trip]:
    """The trips of the chosen routes, by trip_id. Those that do not run in the period have no days."""
    routes = _read_routes(feed)
    trips = _read_trips(feed, draft, routes, _choose_routes(feed, draft, list(routes.values())))
    calendar = read_calendar(feed)
    running: list[set[str]] = []
    if start and (datetime.date.max - start).days >= period:
        running = [calendar.services_on(start + datetime.timedelta(day)) for day in range(period)]
    for trip in trips:
        trip.days = [day for day, services in enumerate(running) if trip.service in services]
    days_served = {day for trip in trips for day in trip.days}
    if not start or not days_served:
        dates = calendar.dates_of({trip.service for trip in trips})
        cause = f"no chosen train runs on {start}" if start else "a GTFS feed needs --date YYYY-MM-DD"
        served = f"It has service on {describe_dates(dates)}" if dates else "No date has such service"
        raise InputError(f"{feed.path}: {cause}. {served}")
    if idle := [start + datetime.timedelta(day) for day in range(period) if day not in days_served]:
        draft.warn(f"{feed.path}: no chosen train runs on {describe_dates(idle)}")
    return {trip.id: trip for trip in trips}


def _read_routes(feed: Feed) -> dict[str, Route]:
    agencies = {
        agency_id: clean(name)
        for _, (agency_id, name) in feed.records("agency.txt", (), ("agency_id", "agency_name"))
    }
    routes, faults = {}, []
    for row, (route_id, route_type, agency_id, *names) in feed.records(
        "routes.txt", ("route_id", "route_type"), ("agency_id", "route_short_name", "route_long_name")
    ):
        if not (route_type.isdecimal() and len(route_type) < 9):
            faults.append(
                feed.fault("routes.txt", row, "route_type", f"{quoted(route_type)} is not a number")
            )
            continue
        if not agency_id and len(agencies) == 1:
            (agency_id,) = agencies
        known_as = tuple(clean(name) for name in (*names, route_id) if name)
        agency = agencies.get(agency_id) or agency_id
        routes[route_id] = Route(route_id, known_as, int(route_type), agency_id, agency)
    if faults:
        raise InputError(*faults)
    return routes


def _choose_routes(feed: Feed, draft: Draft, routes: list[Route]) -> set[str]:
    options = draft.options
    agencies = {route.id: (route.agency, route.agency_id) for route in routes}
    chosen = _named(feed, routes, options.agencies, agencies, "agency")
    chosen = _named(feed, chosen, options.routes, {route.id: route.names for route in routes}, "route")
    if options.route_types:
        typed = [route for route in chosen if route.type in options.route_types]
    else:
        typed = [route for route in chosen if options.routes or mode_of(route.type) in DEFAULT_MODES]
    kept = {route.id for route in typed}
    others = Counter(route.type for route in chosen if route.id not in kept)
    summary = listed(f"{count} of type {kind} ({mode_of(kind)})" for kind, count in sorted(others.items()))
    if not typed:
        wanted = "of the chosen types" if options.route_types else "by rail or metro"
        raise InputError(
            f"{feed.path}: has no routes {wanted}, but {summary or 'none at all'}; "
            "choose types with --route-type"
        )
    if others and not options.route_types:
        draft.note(f"{feed.path}: left out these routes: {summary}; choose types with --route-type")
    return kept


def _named(
    feed: Feed, routes: list[Route], wanted: Sequence[str], names: Mapping[str, Sequence[str]], noun: str
) -> list[Route]:
    if not wanted:
        return routes
    keys = {route.id: {spelling_key(name) for name in names[route.id]} for route in routes}
    known = set().union(*keys.values())
    if unknown := [quoted(name) for name in wanted if spelling_key(name) not in known]:
        choices = listed(dict.fromkeys(name for route in routes for name in names[route.id][:1]), 30)
        raise InputError(f"{feed.path}: has no {noun} {listed(unknown)}; it has {choices}")
    return [route for route in routes if not keys[route.id].isdisjoint(map(spelling_key, wanted))]


def _trip_columns(feed: Feed, draft: Draft) -> dict[str, str]:
    """The columns of trips.txt that --column names, by field."""
    chosen = {field: name.lower() for field, name in chosen_columns(TIMETABLE, draft.options.columns).items()}
    header = next(feed.rows("trips.txt"), []) if chosen else []
    faults = []
    for field, name in chosen.items():
        if field not in _TRIP_COLUMNS:
            faults.append(
                f"--column {field} does not apply to {feed.path}, which is a GTFS feed; "
                f"there it names a column of trips.txt for {listed(_TRIP_COLUMNS)}"
            )
        elif name not in header:
            faults.append(
                f"{feed.place('trips.txt').at()}: has no column {quoted(name)}, which --column names for "
                f"{field}; it has {listed(header, 20)}"
            )
    if "emu_type" in chosen and draft.options.fleet_per_route:
        faults.append("--column emu_type and --fleet-per-route each name the type; choose one")
    if faults:
        raise InputError(*faults)
    if "train" in chosen:
        draft.note(f"{feed.path}: {chosen['train']} gives the trains' numbers; their ids stay the trip_id")
    return chosen


def _read_trips(feed: Feed, draft: Draft, routes: dict[str, Route], chosen: set[str]) -> list[Trip]:
    named, wants = _trip_columns(feed, draft), draft.options.wants_train
    # No header has a line break, so such a column reads as empty.
    columns = [named.get(field, usual or "\n") for field, usual in _TRIP_COLUMNS.items()]
    trips: dict[str, Trip] = {}
    confused = set()
    for row, (trip_id, route_id, service, shape, block, *names) in feed.records(
        "trips.txt", ("trip_id", "route_id", "service_id"), ("shape_id", *columns)
    ):
        number, emu_type, company = map(clean, names)
        if not (wants(trip_id) or ("train" in named and wants(number))):
            continue
        if route_id not in routes:
            cause = f"routes.txt has no route {quoted(route_id)}"
            draft.train_faults.append(feed.fault("trips.txt", row, "route_id", cause))
        elif route_id in chosen:
            trip = Trip(trip_id, row, routes[route_id], service, block, shape, number, emu_type, company)
            first = trips.setdefault(trip_id, trip)
            if (first.route.id, first.service) != (route_id, service):
                cause = f"{quoted(trip_id)} is also the id of another trip, on row {first.row}"
                draft.train_faults.append(feed.fault("trips.txt", row, "trip_id", cause))
                confused.add(trip_id)
    return [trip for trip in trips.values() if trip.id not in confused]
