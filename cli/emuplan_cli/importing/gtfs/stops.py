"""A feed's stops, and the stations that they belong to."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from emuplan_cli.importing.draft import Draft
from emuplan_cli.importing.geography import Point, km_between, point_of
from emuplan_cli.importing.gtfs.feed import Feed
from emuplan_cli.importing.text import clean, listed

_ONE_PLACE_KM = 0.5


class Stop(NamedTuple):
    id: str
    name: str
    parent: str
    point: Point | None


def read_stops(feed: Feed) -> dict[str, Stop]:
    records = feed.records("stops.txt", ("stop_id",), ("stop_name", "parent_station", "stop_lat", "stop_lon"))
    return {
        stop_id: Stop(stop_id, clean(name) or stop_id, parent, point_of(latitude, longitude))
        for _, (stop_id, name, parent, latitude, longitude) in records
    }


def name_stations(feed: Feed, draft: Draft, stops: dict[str, Stop], used: Collection[str]) -> dict[str, str]:
    """The station of each used stop: its parent's name, with an id added where two places share a name."""
    parents = {stop_id: _parent_of(stops[stop_id], stops) for stop_id in sorted(used)}
    namesakes: dict[str, list[Stop]] = defaultdict(list)
    for parent in dict.fromkeys(parents.values()):
        namesakes[parent.name].append(parent)
    stations, apart = {}, []
    joined: list[str] = []
    unplaced: list[str] = []
    for name, group in namesakes.items():
        places: list[Stop] = []
        for stop in group:
            if not any(_is_one_place(stop, place) for place in places):
                places.append(stop)
        for stop in group:
            place = next(place for place in places if _is_one_place(stop, place))
            stations[stop.id] = f"{name} [{place.id}]" if len(places) > 1 else name
            if place.point:
                draft.coordinates[stations[stop.id]] = place.point
        if len(places) < len(group):
            (joined if all(stop.point for stop in group) else unplaced).append(name)
        if len(places) > 1:
            apart.append(name)
    if joined:
        draft.note(f"{feed.path}: took stops of one name and place as one station: {listed(joined)}")
    if unplaced:
        draft.warn(
            f"{feed.path}: took stops of one name as one station, though stops.txt has no position to show "
            f"that they are one place: {listed(unplaced)}"
        )
    if apart:
        draft.note(f"{feed.path}: added the stop_id to names that distant stops share: {listed(apart)}")
    return {stop_id: stations[parent.id] for stop_id, parent in parents.items()}


def _parent_of(stop: Stop, stops: dict[str, Stop]) -> Stop:
    # A boarding area lies in a platform, and a platform in a station.
    for _ in range(2):
        if stop.parent:
            stop = stops.get(stop.parent, stop)
    return stop


def _is_one_place(a: Stop, b: Stop) -> bool:
    return a.point is None or b.point is None or km_between(a.point, b.point) <= _ONE_PLACE_KM
