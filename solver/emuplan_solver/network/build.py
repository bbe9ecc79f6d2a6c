"""Puts the arcs together into a network, in time about linear in the runs and their ways."""

import numpy as np

from emuplan_solver.network.arcs import Arcs, Pairs, table
from emuplan_solver.network.choices import Choices, with_sole_ways
from emuplan_solver.network.cohorts import Cohorts
from emuplan_solver.network.connections import Connector, pair_arcs
from emuplan_solver.network.deadlines import times_of
from emuplan_solver.network.entries import Entries
from emuplan_solver.network.graph import Graph, Network
from emuplan_solver.network.maintenance import depot_balance
from emuplan_solver.network.rows import Rows
from emuplan_solver.network.stabling import shared_sidings, shared_stabling
from emuplan_solver.railway.links import named_pairs
from emuplan_solver.railway.measures import DAY, UNLIMITED
from emuplan_solver.railway.parts import districts
from emuplan_solver.railway.problem import PAIR, Railway
from emuplan_solver.railway.timing import is_excused
from emuplan_solver.support.arrays import NONE, Ints, Sparse, matches, starts_of


def build_network(railway: Railway, bans_over_maintenance: bool = False) -> Network:
    """Every plan is a set of paths in it, and every path keeps the rules of connections.

    Bans between one route and the next take many arcs, and can nearly always be kept when the routes are
    linked. So they are left out unless asked for, which only weakens a bound.
    """
    runs, count, period = railway.runs, railway.run_count, railway.rules.period_days
    free = runs.free
    banned, named = _banned_pairs(railway), Pairs(*named_pairs(railway))
    has_ban, connector = np.isin(np.arange(count), banned.earlier), Connector(railway, banned)
    stabling = shared_stabling(railway, free & ~has_ban, 2 * count)
    sidings = shared_sidings(railway, free & ~has_ban, 2 * count + len(stabling.served))
    served = np.append(stabling.served, sidings.served)
    within_routes = [*connector.along_stations(), *connector.turns(free), *stabling.arcs, *sidings.arcs]
    within_routes += [*connector.private_stabling(has_ban), *connector.private_sidings(has_ban)]
    within_routes += [pair_arcs(railway, named), pair_arcs(railway, connector.prompt_starts())]
    cohorts, bans = Cohorts.of(railway), banned if bans_over_maintenance else Pairs(*np.zeros((2, 0), int))
    balance = depot_balance(railway, cohorts, named, bans)

    district = districts(railway)
    block, blocks = district * period + runs.departure // DAY, (int(district.max()) + 1) * period
    node_block = np.concatenate([block, block, block[served], np.arange(blocks)])
    starts = balance.starts._replace(tail=2 * count + len(served) + block[balance.starts.head])
    node = _number_nodes(railway, node_block, np.append(stabling.time, sidings.time))
    arcs = with_sole_ways(
        railway, table([_within_horizon(railway, table(within_routes)), starts, balance.ends])
    )
    arcs = arcs.take(np.argsort(node[arcs.tail], kind="stable"))

    tail_run, head_run = (np.where(end < count, end, NONE) for end in (arcs.tail, arcs.head))
    own_run = np.append(balance.own_run, NONE)[arcs.balance_row]
    next_run = np.where(arcs.head == NONE, own_run, head_run)
    rows = Rows.of_totals(railway, blocks // period)
    choices = Choices(railway, arcs, Pairs(tail_run, next_run), head_run, rows.cover)
    rows = rows.completed(choices.sides, len(balance.own_run))
    entries = Entries(railway, rows, district, choices)
    slacks = entries.of_uncovered_trips().join(entries.of_waits(balance))
    return Network(
        railway=railway,
        graph=_graph(railway, arcs, node, node_block),
        rows=rows,
        cohorts=cohorts,
        run_node=node[:count],
        run_district=district,
        tail_run=tail_run,
        head_run=head_run,
        next_run=next_run,
        balance_row=arcs.balance_row,
        is_own_row=own_run != NONE,
        is_sole_way_out=arcs.sole_out != 0,
        entries=entries.of_arcs(arcs, Pairs(tail_run, next_run)),
        slacks=slacks.join(Sparse.of(choices.columns, choices.column_entries)),
        formations=choices.formations,
        waits=Pairs(rows.balance + balance.waits.tail, rows.balance + balance.waits.head),
    )


def _within_horizon(railway: Railway, arcs: Arcs) -> Arcs:
    """Dated units do not wrap round, and count where they start. No train's delay can reach one in a
    depot."""
    if not railway.rules.dated:
        return arcs
    runs, tail = railway.runs, np.minimum(arcs.tail, railway.run_count)
    day, site = np.append(runs.departure // DAY, 0)[tail], np.append(runs.site, NONE)[tail]
    arcs = arcs._replace(nights=0, spare=np.where(site == NONE, arcs.spare, UNLIMITED))
    return arcs.take(day + arcs.days < railway.rules.period_days)


def _banned_pairs(railway: Railway) -> Pairs:
    """Every run of each ban's first train with every run of its second."""
    runs, (from_train, to_train) = railway.runs, np.divmod(railway.connections.forbidden, PAIR)
    ban, earlier = matches(from_train, runs.train)
    k, later = matches(to_train[ban], runs.train)
    matters = (runs.fleet[earlier[k]] == runs.fleet[later]) & runs.free[earlier[k]]
    return Pairs(earlier[k][matters], later[matters])


def _number_nodes(railway: Railway, node_block: Ints, depot_time: Ints) -> Ints:
    """Numbers under which arcs lead forward. A block has its source, and then by time the nodes of its
    depots' timelines, and each departure's place on its station's timeline just before the run itself."""
    count = railway.run_count
    in_time = 2 * (railway.runs.departure % DAY * count + np.arange(count))
    place = np.concatenate([in_time + 1, in_time, 2 * np.maximum(depot_time, 0) * count - 1])
    place = np.pad(place, (0, len(node_block) - len(place)), constant_values=-2)
    return np.argsort(np.lexsort((place, node_block)))


def _graph(railway: Railway, arcs: Arcs, node: Ints, node_block: Ints) -> Graph:
    runs, count, unsorted = railway.runs, railway.run_count, np.argsort(node)
    tail = np.minimum(arcs.tail, count)
    return Graph(
        first_node=starts_of(np.bincount(node_block)),
        node_run=np.where(unsorted < count, unsorted, NONE),
        node_station=np.where(unsorted < 2 * count, runs.origin[unsorted % count], NONE),
        first_arc=starts_of(np.bincount(node[arcs.tail], minlength=len(node))),
        head=np.where(arcs.head == NONE, NONE, node[arcs.head]),
        days=arcs.days,
        distance=arcs.empty * np.append(~is_excused(railway, np.arange(count)), True)[tail]
        + np.append(runs.distance + runs.carried, 0)[tail],
        time=times_of(railway, arcs),
        depot=arcs.depot,
        home=arcs.home,
    )
