"""The cheapest successor for every run when limits and capacities are ignored, as a least-cost flow."""

from typing import NamedTuple

import numpy as np

from emuplan_solver.arrays import NONE, Floats, Ints, starts_of
from emuplan_solver.circulation import Links, fill_links, new_links
from emuplan_solver.compiled import kernel
from emuplan_solver.control import Control
from emuplan_solver.heap import pop, push
from emuplan_solver.network.graph import Network
from emuplan_solver.pricing.columns import worth
from emuplan_solver.problem import Railway


class _Flow(NamedTuple):
    """Arcs without capacities. Entry k of a node's list is arc k forwards, or arc ~k backwards."""

    first: Ints
    entry: Ints
    tail: Ints
    head: Ints
    cost: Floats
    amount: Ints


def assign_successors(network: Network, weights: Floats, control: Control) -> Ints:
    """Each run's successor, or NONE where it is better left uncovered."""
    graph, count, nodes = network.graph, network.run_count, len(network.graph.node_run)
    prices = np.zeros(network.rows.count)
    prices[: len(weights)] = weights
    # A unit comes free on node `nodes + run`, and is needed on the run's own node.
    arrival, first_row = nodes + np.arange(count), nodes + count
    tail = np.repeat(np.arange(nodes), np.diff(graph.first_arc))
    tail = np.where(network.balance_row != NONE, first_row + network.balance_row, tail)
    tail = np.where(network.tail_run != NONE, nodes + network.tail_run, tail)
    head = np.where(graph.head == NONE, first_row + network.balance_row, graph.head)
    shift = first_row - network.rows.balance
    tail = np.concatenate([arrival, network.waits.earlier + shift, tail])
    head = np.concatenate([network.run_node, network.waits.later + shift, head])
    cost = np.concatenate([worth(network.slacks, prices), worth(network.entries, prices)])

    at, arc, size = np.concatenate([tail, head]), np.arange(len(tail)), network.rows.count + shift
    entry = np.concatenate([arc, ~arc])[np.argsort(at, kind="stable")]
    flow = _Flow(
        starts_of(np.bincount(at, minlength=size)), entry, tail, head, cost, np.zeros(len(tail), np.int64)
    )
    needed = np.bincount(network.run_node, minlength=size)
    _route_units(
        flow, arrival[np.argsort(network.railway.runs.arrival, kind="stable")], needed, control.stop_flag
    )
    control.check()

    onward: dict[int, list[int]] = {}
    for used in np.flatnonzero(flow.amount[count:]) + count:
        onward.setdefault(int(tail[used]), []).extend([int(head[used])] * flow.amount[used])
    successor = np.full(count, NONE)
    for run in np.flatnonzero(flow.amount[:count] == 0).tolist():
        node = nodes + run
        while node >= nodes or graph.node_run[node] == NONE:
            node = onward[node].pop()
        successor[run] = graph.node_run[node]
    return successor


def links_for(railway: Railway, successor: Ints) -> Links:
    """Links for these successors, with a maintenance wherever that costs no time. A rotation in which
    none is possible is left uncovered."""
    count, legs = len(successor), railway.legs_in
    lengths = np.diff(legs.start)[railway.runs.destination] * 2 + 1
    run = np.repeat(np.arange(count), lengths)
    choice = np.arange(len(run)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    options = new_links(len(run))
    options["successor"], options["maintained"] = successor[run], choice % 2
    options["depot"][choice > 0] = legs.place[
        (legs.start[railway.runs.destination[run]] + (choice - 1) // 2)[choice > 0]
    ]
    allowed = fill_links(railway, run, options) & (options["successor"] != NONE)
    run, options = run[allowed], options[allowed]
    empty = options["empty_in"] + options["empty_out"]
    order = np.lexsort((-options["maintained"], empty, options["nights"], run))
    linked, firsts = np.unique(run[order], return_index=True)
    links = new_links(count)
    links[linked] = options[order[firsts]]

    rotation = _rotation_numbers(links["successor"])
    maintained = np.isin(rotation, rotation[links["maintained"] != 0])
    could = np.flatnonzero((options["maintained"] != 0) & ~maintained[run])
    could = could[np.lexsort((empty[could], options["nights"][could] - links["nights"][run[could]]))]
    could = could[np.unique(rotation[run[could]], return_index=True)[1]]
    links[run[could]] = options[could]
    links[(rotation == NONE) | ~np.isin(rotation, rotation[links["maintained"] != 0])] = new_links(1)
    return links


def _rotation_numbers(successor: Ints) -> Ints:
    """The lowest run of each run's cycle, or NONE where its chain does not close."""
    lowest, ahead = np.append(np.arange(len(successor)), NONE), np.append(successor, NONE)
    for _ in range(len(successor).bit_length() + 1):
        lowest, ahead = np.minimum(lowest, lowest[ahead]), ahead[ahead]
    return lowest[:-1]


@kernel
def _route_units(flow: _Flow, sources: Ints, needed: Ints, stop: Ints) -> None:
    """Sends each source's unit along a shortest path to the nearest node that still needs one."""
    size = len(needed)
    potential, distance, seen_by, came_by = (
        np.zeros(size),
        np.zeros(size),
        np.zeros(size, np.int64),
        np.zeros(size, np.int64),
    )
    settled_by, settled = np.zeros(size, np.int64), np.zeros(size, np.int64)
    room = len(flow.entry) + 1
    heap, key, queued = np.empty(room, np.int64), np.empty(room), np.empty(room, np.int64)
    for turn in range(1, len(sources) + 1):
        if stop[0]:
            break
        node = sources[turn - 1]
        heap[0], key[0], queued[0], distance[node], seen_by[node] = 0, 0.0, node, 0.0, turn
        waiting, made, done = 1, 1, 0
        while True:
            node = queued[heap[0]]
            waiting = pop(heap, waiting, key)
            if needed[node]:
                break
            if settled_by[node] == turn:
                continue
            settled_by[node], settled[done] = turn, node
            done += 1
            for k in range(flow.first[node], flow.first[node + 1]):
                arc = flow.entry[k]
                if arc < 0 and not flow.amount[~arc]:
                    continue
                to, cost = (
                    (flow.head[arc], flow.cost[arc]) if arc >= 0 else (flow.tail[~arc], -flow.cost[~arc])
                )
                length = distance[node] + max(cost + potential[node] - potential[to], 0.0)
                if seen_by[to] != turn or length < distance[to]:
                    seen_by[to], distance[to], came_by[to], key[made], queued[made] = (
                        turn,
                        length,
                        arc,
                        length,
                        to,
                    )
                    waiting = push(heap, waiting, key, made)
                    made += 1
        needed[node] = 0
        for k in range(done):
            potential[settled[k]] += distance[settled[k]] - distance[node]
        while node != sources[turn - 1]:
            arc = came_by[node]
            flow.amount[arc if arc >= 0 else ~arc] += 1 if arc >= 0 else -1
            node = flow.tail[arc] if arc >= 0 else flow.head[~arc]
