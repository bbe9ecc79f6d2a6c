"""The cheapest successor for every run when limits and capacities are ignored, as a least-cost flow."""

from typing import NamedTuple

import numpy as np

from emuplan_solver.arrays import NONE, Floats, Ints, starts_of
from emuplan_solver.compiled import kernel
from emuplan_solver.control import Control
from emuplan_solver.goals import Goal
from emuplan_solver.heap import pop, push
from emuplan_solver.network.graph import Network
from emuplan_solver.pricing.columns import worth


class _Flow(NamedTuple):
    """Arcs without capacities. Entry k of a node's list is arc k forwards, or arc ~k backwards."""

    first: Ints
    entry: Ints
    tail: Ints
    head: Ints
    cost: Floats
    amount: Ints


class Prices(NamedTuple):
    rows: Floats  # the master's
    nodes: Floats  # for a unit on each node of the graph


class Assignment(NamedTuple):
    successor: Ints  # by run; NONE where it is better left uncovered
    cost: float
    prices: Prices  # at which no arc pays


def least_uncovered_and_units(network: Network, control: Control) -> tuple[int, int]:
    """No plan leaves fewer runs uncovered, or with that many needs fewer units."""
    period, units = network.railway.rules.period_days, np.eye(network.rows.count, 1, -Goal.UNITS)[:, 0]
    # With a night at 1, all costs are whole numbers and the flow is exact.
    most_nights = (2 * round(worth(network.entries, units).max() * period) + period) * network.run_count
    weights = np.zeros(len(Goal))
    weights[[Goal.UNCOVERED, Goal.UNITS]] = most_nights + 1, period
    uncovered, nights = divmod(round(assign_successors(network, weights, control).cost), most_nights + 1)
    return uncovered, nights // period


def imbalance_prices(network: Network, control: Control) -> Prices:
    """Prices in uncovered runs, when nothing else counts. They are all 0 where the stations balance."""
    prices = assign_successors(network, np.eye(len(Goal))[Goal.UNCOVERED], control).prices
    prices.rows[Goal.UNCOVERED] = 0
    return prices


def assign_successors(network: Network, weights: Floats, control: Control) -> Assignment:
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
    cost = np.concatenate([worth(network.slacks, prices), worth(network.entries, prices)]).round(9)

    at, arc, size = np.concatenate([tail, head]), np.arange(len(tail)), network.rows.count + shift
    entry = np.concatenate([arc, ~arc])[np.argsort(at, kind="stable")]
    flow = _Flow(
        starts_of(np.bincount(at, minlength=size)), entry, tail, head, cost, np.zeros(len(tail), np.int64)
    )
    needed = np.bincount(network.run_node, minlength=size)
    potential = _route_units(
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
    prices[network.rows.cover : network.rows.balance] = potential[arrival] - potential[network.run_node]
    prices[network.rows.balance :] = -potential[first_row:]
    return Assignment(successor, float(cost @ flow.amount), Prices(prices, -potential[:nodes]))


@kernel
def _route_units(flow: _Flow, sources: Ints, needed: Ints, stop: Ints) -> Floats:
    """Sends each source's unit along a shortest path to the nearest node that still needs one.
    Returns the nodes' potentials."""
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
    return potential
