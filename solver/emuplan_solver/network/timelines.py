"""Timelines, which let many arrivals reach many departures without an arc for each pair."""

from typing import NamedTuple

import numpy as np

from emuplan_solver.railway.measures import DAY
from emuplan_solver.railway.problem import Railway
from emuplan_solver.support.arrays import Ints, spread


class Timeline(NamedTuple):
    """Events merged into nodes, in which every offer comes before every need."""

    offer_node: Ints
    need_node: Ints
    line: Ints  # by node


def merge_events(offer_line: Ints, offer_time: Ints, need_line: Ints, need_time: Ints) -> Timeline:
    """Numbers the nodes by line and time. An offer serves the needs of its own and of later nodes."""
    line, time = np.concatenate([offer_line, need_line]), np.concatenate([offer_time, need_time])
    is_need = np.arange(len(line)) >= len(offer_line)
    order = np.lexsort((time, line))  # stable, so at equal times offers come first
    line, is_need = line[order], is_need[order]
    opens = np.ones(len(line), np.bool_)
    opens[1:] = (line[1:] != line[:-1]) | (is_need[:-1] & ~is_need[1:])
    node = np.empty(len(line), np.int64)
    node[order] = np.cumsum(opens) - 1
    return Timeline(node[: len(offer_line)], node[len(offer_line) :], line[opens])


class Departures:
    """The departures of each fleet from each station, for look-ups by time."""

    def __init__(self, railway: Railway) -> None:
        runs = railway.runs
        self._period = railway.rules.period_days * DAY
        self._stations = railway.station_count
        self.turnaround, self.buffer, self.max_wait = by_station = np.zeros((3, self._stations), np.int64)
        by_station[:, runs.origin] = runs.turnaround, runs.buffer, runs.max_wait
        # Each run stands twice, so that a span may cross the end of the period.
        key = self._line(runs.fleet, runs.origin) + runs.departure
        keys = np.concatenate([key, key + self._period])
        order = np.argsort(keys, kind="stable")
        self._key = keys[order]
        self._run = order % max(len(key), 1)
        # Each departure, with the next of its fleet from its station on that day.
        in_order = np.argsort(key, kind="stable")
        same_day = np.diff(key[in_order] // DAY) == 0
        self.earlier, self.later = in_order[:-1][same_day], in_order[1:][same_day]

    def between(
        self, fleet: Ints, station: Ints, start: Ints, end: Ints, most: int
    ) -> tuple[Ints, Ints, Ints]:
        """The first `most` runs in each span [start, end]: the span's index, the run and its departure."""
        low = self._line(fleet, station) + start % self._period
        first = np.searchsorted(self._key, low)
        stop = np.searchsorted(self._key, low + np.minimum(end - start, self._period - 1), "right")
        span, at = spread(first, np.clip(stop - first, 0, most))
        return span, self._run[at], start[span] + self._key[at] - low[span]

    def _line(self, fleet: Ints, station: Ints) -> Ints:
        return (fleet * self._stations + station) * 2 * self._period
