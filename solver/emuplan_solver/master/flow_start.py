"""A relaxation without routes: flow on the network's arcs, with the limits held only on average.

It has every path at hand from the start, so its duals are near the final ones long before column
generation's would be, above all where routes hold many trains.
"""

import numpy as np

from emuplan_solver.master.multipliers import Multipliers, solve_relaxation
from emuplan_solver.network.graph import Network
from emuplan_solver.railway.measures import DAY
from emuplan_solver.state.control import Control
from emuplan_solver.support.arrays import NONE, Floats, Sparse

_DEADLINE_BANDS = 24  # more keep the time limit more closely, in more rows
_UPDATES, _PASSES = 25, 5  # between two looks at the violation
_STIFFER = 8  # than the master: here duals must travel along whole timelines
_WORK = 50_000_000  # columns times updates; more converge better on large networks
_MOST_COLUMNS = 4_000_000  # past it, the first guess will have to do
_TOLERANCE = 0.1  # of violation in all


def flow_duals(network: Network, master: Multipliers, node_imbalance: Floats, control: Control) -> Floats:
    """Duals for the master's rows. Each arc has a column for each day of a route. Any depot is home."""
    layers, own_rows = network.route_days, network.rows.count
    if len(network.tail_run) * layers > _MOST_COLUMNS:
        return master.centre
    distance_row = own_rows + layers * len(network.graph.node_run)
    columns = network.slacks.join(_arc_columns(network, layers, distance_row))
    dearest, added = master.upper.max() * layers * 100, distance_row + 1 + _DEADLINE_BANDS - own_rows
    more = Multipliers(0, -dearest, dearest, master.penalty[-1], 0, 0, 0)  # type: ignore[arg-type]
    rows = Multipliers(
        *(np.append(own, np.full(added, rest)) for own, rest in zip(master, more, strict=True))
    )
    rows.penalty[:] *= _STIFFER
    rows.lower[distance_row:] = 0
    rows.imbalance[own_rows:distance_row] = np.tile(node_imbalance, layers)
    amounts = np.zeros(columns.size)
    for _ in range(0, int(np.clip(_WORK // columns.size, 100, 2000)), _UPDATES):
        control.check()
        totals = solve_relaxation(columns, amounts, rows, _UPDATES, _PASSES)
        if np.abs(totals - rows.side)[rows.lower < 0].sum() < _TOLERANCE:
            break
    return rows.dual[:own_rows]


def _arc_columns(network: Network, layers: int, distance_row: int) -> Sparse:
    graph, rules, nodes = network.graph, network.railway.rules, len(network.graph.node_run)
    tail = network.tail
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
