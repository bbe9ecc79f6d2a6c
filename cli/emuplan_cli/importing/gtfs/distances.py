"""How far each trip runs: by shape_dist_traveled, else along its shape, else from stop to stop."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cache
from itertools import accumulate, pairwise
from statistics import median

from emuplan_cli.console.errors import InputError
from emuplan_cli.console.terminal import counted
from emuplan_cli.importing.draft import Draft
from emuplan_cli.importing.geography import Point, km_along, km_between, point_of
from emuplan_cli.importing.gtfs.feed import Feed
from emuplan_cli.importing.gtfs.stop_times import StopTime
from emuplan_cli.importing.gtfs.trips import Trip
from emuplan_cli.importing.options import KM_PER_UNIT
from emuplan_cli.importing.text import listed

_UNIT_NAMES = {"km": "kilometres", "m": "metres", "mi": "miles", "ft": "feet"}
# Track between neighbouring stops, over the straight line. The span is less than a mile over a kilometre,
# so at most one unit fits it.
_USUAL_DETOUR = (0.92, 1.47)
# A whole trip outside this span has faulty data, so the next source is used.
_POSSIBLE_DETOUR = (0.8, 5.0)


def measure_trips(
    feed: Feed, draft: Draft, trips: dict[str, Trip], calls: dict[str, list[StopTime]]
) -> dict[str, list[float]]:
    """The km from each trip's first stop to each of its stops. A trip that has none is a fault."""
    if draft.options.distance_unit and calls and not any(run[-1].travelled for run in calls.values()):
        raise InputError(
            f"--distance-unit does not apply to {feed.path}, whose trips have no shape_dist_traveled"
        )
    straight = {trip_id: _straight_km(tuple(c.stop.point for c in run)) for trip_id, run in calls.items()}
    measured = _by_travelled(feed, draft, trips, calls, straight)
    rest = {trip_id: km for trip_id, km in straight.items() if trip_id not in measured and km and km[-1]}
    by_shape = _by_shape(feed, trips, calls, rest)
    if by_shape:
        draft.note(f"{feed.path}: measured {counted(len(by_shape), 'trip')} along shapes.txt")
    if len(rest) > len(by_shape):
        draft.warn(
            f"{feed.path}: {counted(len(rest) - len(by_shape), 'trip')} had no usable distance or "
            "shape. Straight lines between the stops' coordinates stand in, and are shorter than the track"
        )
    if skipped := _unplaced(call for trip_id in rest if trip_id not in by_shape for call in calls[trip_id]):
        draft.warn(f"{feed.path}: stops.txt has no position for stop {skipped}, which those lines leave out")
    measured |= rest | by_shape
    for trip_id, run in calls.items():
        if trip_id not in measured:
            cause = f"trip {trip_id}: has no distance: {_why_unmeasured(run)}"
            draft.train_faults.append(feed.fault("trips.txt", trips[trip_id].row, "trip_id", cause))
    return measured


def _unplaced(calls: Iterable[StopTime]) -> str:
    return listed(dict.fromkeys(f"{c.stop.id} ({c.stop.name})" for c in calls if c.stop.point is None))


def _why_unmeasured(run: list[StopTime]) -> str:
    ends = _unplaced((run[0], run[-1]))
    cause = f"stops.txt has no position for stop {ends}" if ends else "its stops all have one position"
    if run[-1].travelled:
        return f"{cause}, so name the unit of shape_dist_traveled with --distance-unit"
    return f"it has no shape_dist_traveled, and {cause}"


def _straight_km(points: tuple[Point | None, ...]) -> list[float]:
    """Empty unless both ends have coordinates. NaN for a stop between them that has none."""
    if not (points[0] and points[-1]):
        return []
    km = accumulate((km_between(a, b) for a, b in pairwise(filter(None, points))), initial=0.0)
    return [next(km) if point else math.nan for point in points]


def _is_possible(km: float, straight: list[float]) -> bool:
    if not straight or not straight[-1]:
        return km > 0
    return _POSSIBLE_DETOUR[0] <= km / straight[-1] <= _POSSIBLE_DETOUR[1]


def _spread(km: float, straight: list[float]) -> list[float]:
    return [km * part / straight[-1] for part in straight]


def _by_travelled(
    feed: Feed,
    draft: Draft,
    trips: dict[str, Trip],
    calls: dict[str, list[StopTime]],
    straight: dict[str, list[float]],
) -> dict[str, list[float]]:
    # A merged feed keeps the unit of each agency.
    ratios: dict[str, list[float]] = defaultdict(list)
    for trip_id, run in calls.items():
        along = zip(run, straight[trip_id], strict=False)
        given = [(call.travelled, km) for call, km in along if call.travelled is not None and call.stop.point]
        ratios[trips[trip_id].route.agency] += [
            (b - a) / (km_b - km_a) for (a, km_a), (b, km_b) in pairwise(given) if km_b > km_a and b > a
        ]
    units = {agency: draft.options.distance_unit or _infer_unit(legs) for agency, legs in ratios.items()}
    measured: dict[str, list[float]] = {}
    uses: Counter[str | None] = Counter()
    for trip_id, run in calls.items():
        # Many feeds leave out the 0 of the first stop.
        start, end, unit = run[0].travelled or 0.0, run[-1].travelled, units[trips[trip_id].route.agency]
        if not end:
            continue
        km = (end - start) * KM_PER_UNIT[unit] if unit else 0.0
        if not (km > 0 if draft.options.distance_unit else _is_possible(km, straight[trip_id])):
            uses[None] += 1
            continue
        uses[unit] += 1
        travelled = [start, *(call.travelled for call in run[1:] if call.travelled is not None)]
        if len(travelled) == len(run):
            measured[trip_id] = [km * (part - start) / (end - start) for part in travelled]
        else:
            measured[trip_id] = _spread(km, straight[trip_id]) if any(straight[trip_id]) else [0.0, km]
    for unit, count in uses.items():
        if unit is None:
            draft.warn(
                f"{feed.path}: the shape_dist_traveled of {counted(count, 'trip')} does not fit the stops' "
                "coordinates and was not used; --distance-unit takes it as it is"
            )
        elif not draft.options.distance_unit:
            draft.note(
                f"{feed.path}: shape_dist_traveled is in {_UNIT_NAMES[unit]}, going by the stops' coordinates"
            )
    return measured


def _infer_unit(ratios: list[float]) -> str | None:
    typical = median(ratios) if ratios else 0.0
    low, high = _USUAL_DETOUR
    return next((unit for unit, km in KM_PER_UNIT.items() if low <= typical * km < high), None)


def _by_shape(
    feed: Feed, trips: dict[str, Trip], calls: dict[str, list[StopTime]], straight: dict[str, list[float]]
) -> dict[str, list[float]]:
    shapes = _read_shapes(feed, {trips[trip_id].shape for trip_id in straight} - {""})

    @cache
    def length(shape: str, start: Point, end: Point) -> float:
        return km_along(shapes[shape], start, end)

    measured = {}
    for trip_id, parts in straight.items():
        shape, start, end = trips[trip_id].shape, calls[trip_id][0].stop.point, calls[trip_id][-1].stop.point
        if shape in shapes and start and end and _is_possible(km := length(shape, start, end), parts):
            measured[trip_id] = _spread(km, parts)
    return measured


def _read_shapes(feed: Feed, wanted: set[str]) -> dict[str, list[Point]]:
    if not wanted:
        return {}
    points: dict[str, list[tuple[int, Point]]] = defaultdict(list)
    for _, (shape, latitude, longitude, sequence) in feed.records(
        "shapes.txt", ("shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence"), only=wanted
    ):
        if sequence.isdecimal() and (point := point_of(latitude, longitude)):
            points[shape].append((int(sequence[:18]), point))
    return {shape: [point for _, point in sorted(line)] for shape, line in points.items() if len(line) > 1}
