"""A relaxation without routes: flow on the network's arcs, with the limits held only on average.

It has every path at hand from the start, so its prices are near the final ones long before column
generation's would be, above all where routes hold many trains.
"""

import numpy as np

from emuplan_solver.arrays import NONE, Floats, Sparse
from emuplan_solver.control import Control
from emuplan_solver.master.relaxation import Market, settle
from emuplan_solver.measures import DAY
from emuplan_solver.network.graph import Network

_DEADLINE_BANDS = 24
_STEPS, _PASSES = 25, 5  # between two looks at the clock
_STIFFER = 8  # than the master: here prices must travel along whole timelines
_WORK = 50_000_000  # columns times steps
_MOST_COLUMNS = 4_000_000
_SETTLED = 0.002  # violation for each run


class FlowRelaxation:
    """Each arc has a column for each day of a route. Home depots and bans are left out."""

    def __init__(self, network: Network, master: Market, node_imbalance: Floats) -> None:
        self._rows, self._runs = network.rows.count, network.run_count
        layers = network.route_days
        distance_row = self._rows + layers * len(network.graph.node_run)
        added = distance_row + 1 + _DEADLINE_BANDS - self._rows
        self._columns = network.slacks.join(_arc_columns(network, layers, distance_row))
        self._amounts = np.zeros(self._columns.size)

        def extended(values: Floats, rest: float) -> Floats:
            return np.concatenate([values, np.full(added, rest)])

        dearest, stiffness = master.ceiling.max() * layers * 100, master.stiffness[-1]
        self._market = Market(
            target=extended(master.target, 0),
            floor=extended(master.floor, -dearest),
            ceiling=extended(master.ceiling, dearest),
            stiffness=extended(master.stiffness, stiffness) * _STIFFER,
            centre=extended(master.centre, 0),
            price=extended(master.centre, 0),
            imbalance=extended(master.imbalance, 0),
        )
        self._market.floor[distance_row:] = 0
        self._market.imbalance[self._rows : distance_row] = np.tile(node_imbalance, layers)

    @staticmethod
    def fits(network: Network) -> bool:
        return len(network.tail_run) * network.route_days <= _MOST_COLUMNS

    def solve(self, control: Control) -> Floats:
        """Prices for the master's rows."""
        market = self._market
        for _ in range(0, int(np.clip(_WORK // self._columns.size, 100, 2000)), _STEPS):
            control.check()
            totals = settle(self._columns, self._amounts, market, _STEPS, _PASSES)
            if np.abs(totals - market.target)[market.floor < 0].sum() < _SETTLED * min(self._runs, 50):
                break
        return market.price[: self._rows].copy()


def _arc_columns(network: Network, layers: int, distance_row: int) -> Sparse:
    graph, rules, nodes = network.graph, network.railway.rules, len(network.graph.node_run)
    tail = np.repeat(np.arange(nodes), np.diff(graph.first_arc))
    is_start, is_end = np.isin(tail, graph.first_node), graph.head == NONE
    deadlines = graph.time[is_start] + rules.max_duration
    first, last = (int(deadlines.min()), int(deadlines.max())) if len(deadlines) else (0, 0)
    day = np.arange(layers)[:, None]
    usable = (
        (day + graph.days < layers) & (~is_start | (day == 0)) & (~is_end | (day * DAY + graph.time <= last))
    )
    layer, arc = np.nonzero(usable)

    column, entries, node_row = np.arange(len(arc)), network.entries.take(arc), network.rows.count
    start, end, late = is_start[arc], is_end[arc], layer * DAY + graph.time[arc] - first
    # A late end needs a start whose deadline is as late. Spare deadlines pass down to earlier bands.
    band_row, band_width, overdue = distance_row + 1, (last - first) // _DEADLINE_BANDS + 1, end & (late > 0)
    band = np.arange(_DEADLINE_BANDS - 1)
    pieces = [
        (entries.owners(), entries.row, entries.value),
        (column[~start], (node_row + layer * nodes + tail[arc])[~start], -1),
        (column[~end], (node_row + (layer + graph.days[arc]) * nodes + graph.head[arc])[~end], 1),
        (column, distance_row, graph.distance[arc] / max(rules.max_distance, 1) - end),
        (column[start], band_row + (late[start] + rules.max_duration) // band_width, -1),
        (column[overdue], band_row + late[overdue] // band_width, 1),
        (len(arc) + band, band_row + band, -1),
        (len(arc) + band, band_row + band + 1, 1),
    ]
    return Sparse.of(len(arc) + len(band), pieces)
