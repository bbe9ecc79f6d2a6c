"""The fleet and the unit-day that a diagram's circulations give each train."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from emuplan_cli.importing.clocks import DAY, HOUR, not_before
from emuplan_cli.importing.draft import Call
from emuplan_cli.importing.qetrc.document import Node

# A train that leaves before this still belongs to the unit's day before.
_DAY_STARTS = 3 * HOUR


class Duty(NamedTuple):
    emu_type: str = ""
    company: str = ""
    block: str = ""


def read_duties(diagram: Node, runs: Mapping[str, Sequence[Call]]) -> dict[str, Duty]:
    """By train. A circulation of several days takes a unit for each, so each day is a block."""
    duties: dict[str, Duty] = {}
    uses: Counter[str] = Counter()
    for index, circulation in enumerate(diagram.children("circuits"), 1):
        name = circulation.text("name") or str(index)
        uses[name] += 1
        name += f"#{uses[name]}" if uses[name] > 1 else ""
        now, first_day = 0, None
        for entry in circulation.children("order"):
            if not (calls := runs.get(train := entry.text("checi"))):
                continue
            departure = not_before(calls[0].departure, now)
            now = departure + calls[-1].arrival - calls[0].departure
            day = (departure - _DAY_STARTS) // DAY
            first_day = day if first_day is None else first_day
            block = name if day == first_day else f"{name} day {day - first_day + 1}"
            duties.setdefault(train, Duty(circulation.text("model"), circulation.text("owner"), block))
    return duties
