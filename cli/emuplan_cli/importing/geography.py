"""Distances on the ground."""

import math
from collections.abc import Sequence

EARTH_RADIUS_KM = 6371.0088

# Latitude and longitude, in degrees.
Point = tuple[float, float]


def km_between(a: Point, b: Point) -> float:
    """Along the great circle."""
    lat_a, lon_a, lat_b, lon_b = map(math.radians, (*a, *b))
    north, east = math.sin((lat_b - lat_a) / 2), math.sin((lon_b - lon_a) / 2)
    half_chord = math.sqrt(north**2 + math.cos(lat_a) * math.cos(lat_b) * east**2)
    return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, half_chord))


def km_along(line: Sequence[Point], start: Point, end: Point) -> float:
    """The length of a line from where it first passes one point to where it last passes another."""
    import numpy as np

    points = np.radians(np.array(line))
    steps = np.diff(points, axis=0)
    steps[:, 1] *= np.cos(points[:-1, 0])
    lengths = np.hypot(steps[:, 0], steps[:, 1])
    passed = np.cumsum(lengths) - lengths

    def position(point: Point, backwards: bool) -> float:
        offsets = np.radians(np.array(point)) - points[:-1]
        offsets[:, 1] *= np.cos(points[:-1, 0])
        shares = np.clip((offsets * steps).sum(axis=1) / np.maximum(lengths**2, 1e-30), 0, 1)
        misses = np.linalg.norm(offsets - steps * shares[:, None], axis=1) * EARTH_RADIUS_KM
        # A loop passes its terminal twice, on tracks that may lie some metres apart.
        near = np.flatnonzero(misses <= misses.min() + 0.1)
        passes = np.split(near, np.flatnonzero(np.diff(near) > 1) + 1)
        segments = passes[-1 if backwards else 0]
        segment = segments[np.argmin(misses[segments])]
        return float(passed[segment] + shares[segment] * lengths[segment])

    if len(line) > 2 and km_between(start, end) < 0.1 and km_between(line[0], line[-1]) < 0.1:
        return float(lengths.sum()) * EARTH_RADIUS_KM
    return abs(position(end, backwards=True) - position(start, backwards=False)) * EARTH_RADIUS_KM


def point_of(latitude: str, longitude: str) -> Point | None:
    """None unless both are numbers on the globe. Exports write 0, 0 for a place that they do not know."""
    try:
        point = float(latitude), float(longitude)
    except ValueError:
        return None
    return point if abs(point[0]) <= 90 and abs(point[1]) <= 180 and any(point) else None
