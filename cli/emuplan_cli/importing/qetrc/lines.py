"""The lines of a diagram: their stations, and the km between them."""

from collections import defaultdict
from typing import NamedTuple

from emuplan_cli.console.errors import InputError
from emuplan_cli.importing.qetrc.document import Node

# Sets a yard apart from its station, as in 北京南::高速场.
_YARD_MARK = "::"


class _Post(NamedTuple):
    km: float
    # Where the track of the up direction has its own length.
    counter_km: float | None


def is_same_station(a: str, b: str) -> bool:
    """A name without a yard stands for any yard of its station."""
    return a == b or a == b.partition(_YARD_MARK)[0] or b == a.partition(_YARD_MARK)[0]


class Lines:
    def __init__(self, diagram: Node) -> None:
        self._posts: dict[str, dict[int, _Post]] = defaultdict(dict)
        self._first_yards: dict[str, str] = {}
        for index, line in enumerate((*diagram.children("line"), *diagram.children("lines"))):
            for station in line.children("stations"):
                name, km = station.text("zhanming"), station.number("licheng")
                if km is None:
                    raise InputError(f"{station.at('licheng')}: the station {name} has no kilometre post")
                self._posts[name].setdefault(index, _Post(km, station.number("counter")))
                self._first_yards.setdefault(name.partition(_YARD_MARK)[0], name)
        if not self._posts:
            raise InputError(f"{diagram.source}: is a qETRC diagram whose line has no stations")

    def station(self, name: str) -> str | None:
        """What the lines call a train's stop, or None if it lies on none of them."""
        if name in self._posts:
            return name
        bare = name.partition(_YARD_MARK)[0]
        return bare if bare in self._posts else self._first_yards.get(name)

    def km_between(self, start: str, end: str) -> float | None:
        """Along the first line that has both stations."""
        for line, a in self._posts[start].items():
            if (b := self._posts[end].get(line)) is not None:
                if b.km < a.km and a.counter_km is not None and b.counter_km is not None:
                    return abs(b.counter_km - a.counter_km)
                return abs(b.km - a.km)
        return None
