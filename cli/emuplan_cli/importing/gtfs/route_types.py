"""The modes of transport behind GTFS's basic and extended route types."""

MODES: dict[str, tuple[int, ...]] = {
    "rail": (2, *range(100, 200), 300),
    "metro": (1, *range(400, 405), 500, 600),
    "monorail": (12, 405),
    "tram": (0, 5, *range(900, 1000)),
    "bus": (3, 11, *range(200, 300), *range(700, 900)),
    "ferry": (4, *range(1000, 1100), 1200),
    "cableway": (6, 7, *range(1300, 1500)),
}
DEFAULT_MODES = ("rail", "metro", "monorail")

_MODE_OF_TYPE = {route_type: mode for mode, route_types in MODES.items() for route_type in route_types}


def mode_of(route_type: int) -> str:
    return _MODE_OF_TYPE.get(route_type, "other")
