"""Puts the arcs together into a network, in time about linear in the runs and their ways."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from emuplan_solver.arrays import NONE, Ints, ints, members, starts_of
from emuplan_solver.measures import DAY
from emuplan_solver.network.arcs import Arcs, Pairs, pair_arcs, stabling_arcs, station_arcs, table, turn_arcs
from emuplan_solver.network.entries import Entries
from emuplan_solver.network.graph import Graph, Network
from emuplan_solver.network.maintenance import Balance, depot_balance
from emuplan_solver.network.rows import lay_out_rows
from emuplan_solver.network.timelines import Departures
from emuplan_solver.problem import Railway


def build_network(railway: Railway) -> Network:
    runs, count, period = railway.runs, len(railway.runs.train), railway.rules.period_days
    free = railway.connections.required[runs.train] == NONE
    banned = _run_pairs(railway, *np.divmod(railway.connections.forbidden, len(railway.connections.required)))
    pairs, pairs_over_maintenance = _own_pairs(railway, banned)

    departures = Departures(railway)
    sidings = stabling_arcs(railway, free)
    balance = depot_balance(railway, free, pairs_over_maintenance, banned)
    within = table(
        [
            *station_arcs(railway, departures),
            *turn_arcs(railway, departures, free),
            *sidings.arcs,
            *pair_arcs(railway, pairs),
        ]
    )

    # Every node but a source stands for a run, which gives it its part and its day.
    stands_for = np.concatenate([np.arange(count), np.arange(count), sidings.served])
    part, line_part = _parts(railway, Pairs(stands_for[within.tail], stands_for[within.head]), balance)
    parts = int(part.max(initial=NONE)) + 1
    block = part * period + runs.departure // DAY
    arcs = table(
        [within, balance.starts._replace(tail=len(stands_for) + block[balance.starts.head]), *balance.ends]
    )

    node_block = np.concatenate([block[stands_for], np.arange(parts * period)])
    in_time = 2 * (runs.departure * count + np.arange(count))
    rank = np.concatenate(
        [in_time + 1, in_time, np.full(len(sidings.served), -1), np.full(parts * period, -2)]
    )
    node_order = np.lexsort((rank, node_block))
    node = np.argsort(node_order)
    arc_order = np.argsort(node[arcs.tail], kind="stable")
    arcs = Arcs(*(column[arc_order] for column in arcs))
    tail_run, head_run = (np.where(end < count, end, NONE) for end in (arcs.tail, arcs.head))
    graph = Graph(
        first_node=starts_of(np.bincount(node_block)),
        node_run=np.where(node_order < count, node_order, NONE),
        node_station=np.where(node_order < 2 * count, runs.origin[node_order % count], NONE),
        first_arc=starts_of(np.bincount(node[arcs.tail], minlength=len(node))),
        head=np.where(arcs.head == NONE, NONE, node[arcs.head]),
        days=arcs.days,
        distance=arcs.empty + np.where(tail_run == NONE, 0, runs.distance[tail_run]),
        time=arcs.time,
        depot=arcs.depot,
    )

    rows = lay_out_rows(railway, parts, len(balance.own_run))
    next_run = np.where(arcs.head == NONE, np.append(balance.own_run, NONE)[arcs.balance_row], head_run)
    entries = Entries(railway, rows, parts)
    return Network(
        railway=railway,
        graph=graph,
        rows=rows,
        run_node=node[:count],
        run_part=part,
        tail_run=tail_run,
        head_run=head_run,
        next_run=next_run,
        balance_row=arcs.balance_row,
        is_own_row=np.append(balance.own_run, NONE)[arcs.balance_row] != NONE,
        entries=entries.of_arcs(arcs, Pairs(tail_run, next_run), part),
        slacks=entries.of_slacks(balance, line_part),
        waits=Pairs(rows.balance + balance.waits.tail, rows.balance + balance.waits.head),
        banned=banned,
    )


def _run_pairs(railway: Railway, from_train: Ints, to_train: Ints) -> Pairs:
    """Every run of each first train with every run of its second, where both are of one fleet."""
    runs = railway.runs
    first_run = np.searchsorted(runs.train, np.arange(len(railway.connections.required) + 1))
    pair, earlier = members(first_run, from_train)
    k, later = members(first_run, to_train[pair])
    same_fleet = runs.fleet[earlier[k]] == runs.fleet[later]
    return Pairs(earlier[k][same_fleet], later[same_fleet])


def _own_pairs(railway: Railway, banned: Pairs) -> tuple[Pairs, Pairs]:
    """The connections that need arcs of their own: within a route, and over a maintenance."""
    runs, connections, count = railway.runs, railway.connections, len(railway.runs.train)
    bound_train = np.flatnonzero(connections.required != NONE)
    required = _run_pairs(railway, bound_train, connections.required[bound_train])
    is_free = connections.required[runs.train] == NONE
    kept = np.flatnonzero(is_free & (connections.previous != NONE))
    wanted = np.concatenate(
        [required.earlier * count + required.later, kept * count + connections.previous[kept]]
    )
    # A unit with a ban cannot reach the trains that other bans name over a depot's timeline.
    with_ban = np.unique(banned.earlier[is_free[banned.earlier]])
    bypasses = (with_ban[:, None] * count + np.unique(banned.later)).ravel()

    def allowed(keys: Ints) -> Pairs:
        earlier, later = np.divmod(np.setdiff1d(keys, banned.earlier * count + banned.later), count)
        same_fleet = runs.fleet[earlier] == runs.fleet[later]
        return Pairs(earlier[same_fleet], later[same_fleet])

    return allowed(wanted), allowed(np.concatenate([wanted, bypasses]))


def _parts(railway: Railway, joined: Pairs, balance: Balance) -> tuple[Ints, Ints]:
    """The part of each run, and of each fleet's timeline in each depot (NONE if no run reaches it)."""
    count, depots = len(railway.runs.train), len(railway.depots.daytime)
    at_depot = [balance.starts, *balance.ends]
    tails = np.concatenate([joined.earlier, *(arcs.tail for arcs in at_depot)])
    lines = [count + railway.runs.fleet[arcs.tail] * depots + arcs.depot for arcs in at_depot]
    size = count + len(railway.fleet_limit) * depots
    links = coo_array(
        (np.ones(len(tails), np.bool_), (tails, np.concatenate([joined.later, *lines]))), (size, size)
    )
    component = ints(connected_components(links, directed=False)[1])
    number = np.full(size, NONE)
    with_runs = np.unique(component[:count])
    number[with_runs] = np.arange(len(with_runs))
    return number[component[:count]], number[component[count:]]
