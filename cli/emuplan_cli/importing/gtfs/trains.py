"""Turns the trips of a feed into trains."""

import datetime
from pathlib import Path

from emuplan.v1.problem_pb2 import Train
from emuplan_cli.importing.clocks import clock_text, not_before
from emuplan_cli.importing.draft import Call, Draft
from emuplan_cli.importing.gtfs.distances import measure_trips
from emuplan_cli.importing.gtfs.feed import Feed, open_feed
from emuplan_cli.importing.gtfs.route_types import mode_of
from emuplan_cli.importing.gtfs.stop_times import StopTime, read_starts, read_stop_times
from emuplan_cli.importing.gtfs.stops import name_stations, read_stops
from emuplan_cli.importing.gtfs.train_ids import train_id_of
from emuplan_cli.importing.gtfs.transfers import add_continuations, read_links
from emuplan_cli.importing.gtfs.trips import Trip, choose_trips
from emuplan_cli.importing.text import listed, spelling_key


def read_feed(path: Path, draft: Draft) -> None:
    """Adds the trains of the chosen date, or of the period or the horizon that starts on it."""
    horizon = draft.problem.horizon
    period = horizon.days or draft.problem.rules.period_days or 1
    date = datetime.date.fromisoformat(horizon.first_date) if horizon.days else draft.options.date
    with open_feed(path, draft.options.encoding, draft.note) as feed:
        chosen = choose_trips(feed, draft, date, period)
        trips = {trip.id: trip for trip in chosen.values() if trip.days}
        links = read_links(feed, draft)
        stops = read_stops(feed)
        stop_times = read_stop_times(feed, draft, trips, stops)
        starts = read_starts(feed, draft, trips)
        distances = measure_trips(feed, draft, trips, stop_times)
    sound = [trip for trip in trips.values() if trip.id in distances]
    used = {call.stop.id for trip in sound for call in stop_times[trip.id]}
    stations = name_stations(feed, draft, stops, used)
    types = _unit_types(feed, draft, sound)
    trains: dict[str, list[Train]] = {trip_id: [] for trip_id in chosen.keys() - trips.keys()}
    for trip in sound:
        calls = _calls(stop_times[trip.id], distances[trip.id], stations)
        first, last = calls[0], calls[-1]
        likeness = trip.number, tuple((call.station, call.arrival - first.departure) for call in calls)
        for start in starts.get(trip.id, [None]):
            shift = 0 if start is None else start - first.departure
            train = Train(
                id=train_id_of(trip.id, start),
                origin=first.station,
                destination=last.station,
                departure=clock_text(first.departure + shift),
                arrival=clock_text(last.arrival + shift),
                distance_km=round(last.km, 3),
                emu_type=trip.emu_type or types[trip.id],
                company=trip.company or trip.route.agency,
                days=trip.days if horizon.days or len(trip.days) < period else (),
                # The starts of a repeated trip overlap, so one block cannot be one unit.
                block=trip.block if start is None else "",
                number=trip.number if trip.number != trip.id or start is not None else "",
            )
            draft.add_train(train, feed.place("trips.txt", trip.row), calls)
            draft.likeness[train.id] = likeness
            trains.setdefault(trip.id, []).append(train)
    draft.idle_trains |= {
        spelling_key(name) for t in chosen.values() if not t.days for name in (t.id, t.number)
    }
    add_continuations(links, trains, draft)
    if period > 1 and not horizon.days:
        draft.note(f"{feed.path}: day 0 of the period is {date:%A %Y-%m-%d}")


def _calls(stop_times: list[StopTime], km: list[float], stations: dict[str, str]) -> list[Call]:
    """The stops that have times and a distance. Times that go back between the ends are left out."""
    if len(km) < len(stop_times):
        stop_times = [stop_times[0], stop_times[-1]]
    start = stop_times[0].departure or 0
    # Some feeds write 00:10 where the specification asks for 24:10.
    end = not_before(stop_times[-1].arrival or 0, start)
    calls = [Call(stations[stop_times[0].stop.id], start, start, 0.0)]
    for call, along in zip(stop_times[1:-1], km[1:-1], strict=True):
        if call.arrival is None or call.departure is None:
            continue
        if calls[-1].departure <= call.arrival <= call.departure <= end and calls[-1].km <= along <= km[-1]:
            calls.append(Call(stations[call.stop.id], call.arrival, call.departure, along))
    return [*calls, Call(stations[stop_times[-1].stop.id], end, end, km[-1])]


def _unit_types(feed: Feed, draft: Draft, trips: list[Trip]) -> dict[str, str]:
    """GTFS names no rolling stock, but a tram is no train."""
    if draft.options.fleet_per_route:
        return {trip.id: next(iter(trip.route.names), "") for trip in trips}
    modes = {trip.id: mode_of(trip.route.type) for trip in trips}
    if len(set(modes.values())) < 2:
        return dict.fromkeys(modes, "")
    draft.note(f"{feed.path}: each mode is a unit type of its own: {listed(sorted(set(modes.values())))}")
    return modes
