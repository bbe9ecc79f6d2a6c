"""Makes through connections of the continuations that units can keep, and says which it cannot."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator

from emuplan.v1.problem_pb2 import Connection, Problem
from emuplan_cli.console.terminal import counted
from emuplan_cli.importing.clocks import DAY, HOUR
from emuplan_cli.importing.draft import Draft
from emuplan_cli.importing.finishing.fleets import Fleets
from emuplan_cli.importing.finishing.runs import Runs
from emuplan_cli.importing.text import listed

# A longer wait means that the second train leaves before the first is in, and so only on the next day.
_LONGEST_WAIT = 12 * HOUR

_Pair = tuple[str, str]
# Gives the pairs that cannot be kept, each with the reason.
_Test = Callable[[list[_Pair], Runs, Problem], Iterator[tuple[_Pair, str]]]


def add_through_connections(draft: Draft, source: str) -> None:
    """The problem's own tables come first, and it stays valid."""
    problem, runs = draft.problem, Runs(draft.problem)
    given = _pairs_of(problem.through_connections)
    evidence = {(found.from_train, found.to_train): found.evidence for found in draft.continuations}
    pairs = [pair for pair in evidence if pair not in given and not runs.trains.keys().isdisjoint(pair)]
    if draft.options.no_through:
        draft.note(f"{source}: --no-through declined {counted(len(pairs), 'through connection')}")
        return
    declined: dict[str, list[_Pair]] = defaultdict(list)
    tests: tuple[_Test, ...] = (_impossible, _against_the_tables, _portions, _rings)
    for test in tests:
        reasons = dict(test(pairs, runs, problem))
        pairs = [pair for pair in pairs if pair not in reasons]
        for pair, reason in reasons.items():
            declined[reason].append(pair)
    for earlier, later in pairs:
        problem.through_connections.add(from_train=earlier, to_train=later)
    if pairs:
        counts = Counter(evidence[pair] for pair in pairs)
        origins = listed(
            f"{n:,} from {name}" if len(counts) > 1 else f"from {name}" for name, n in counts.items()
        )
        draft.note(
            f"{source}: found {counted(len(pairs), 'through connection')} ({origins}), where the unit stays "
            "with its train and needs no turnaround; --no-through declines them"
        )
    for reason, lost in declined.items():
        draft.note(
            f"{source}: declined {counted(len(lost), 'through connection')}, since {reason}: "
            f"{listed((f'{earlier} to {later}' for earlier, later in lost), 4)}"
        )


def _impossible(pairs: list[_Pair], runs: Runs, problem: Problem) -> Iterator[tuple[_Pair, str]]:
    fleets = Fleets(problem)
    for pair in pairs:
        earlier, later = map(runs.trains.get, pair)
        if earlier is None or later is None:
            yield pair, "one of the two trains is not planned"
            continue
        waits = [wait for wait, _ in runs.next_runs(earlier, later)]
        if earlier.destination != later.origin:
            yield pair, "the trains do not meet at one station (--alias makes two stations one)"
        elif fleets.of(earlier).isdisjoint(fleets.of(later)):
            yield pair, "the trains are of different fleets"
        elif not waits or min(waits) % DAY > _LONGEST_WAIT:
            yield pair, "the second train leaves before the first arrives"
        elif max(waits) > _LONGEST_WAIT:
            yield pair, "the second train does not run on all days of the first (plan one day with --date)"


class _Ways:
    """Counts the ways on from each train and into each run, each of which takes a unit."""

    def __init__(self, pairs: Iterable[_Pair], runs: Runs, problem: Problem) -> None:
        self._pairs, self._runs, self._fleets = set(pairs), runs, Fleets(problem)
        self._onward = Counter(earlier for earlier, _ in self._pairs)
        self._inward = Counter(run for pair in self._pairs for run in _runs_fed(pair, runs))

    def at_both_ends(self, pair: _Pair) -> tuple[int, int]:
        """With this pair among them."""
        own = pair not in self._pairs
        return self._onward[pair[0]] + own, max(self._inward[r] for r in _runs_fed(pair, self._runs)) + own

    def lack_units(self, pair: _Pair) -> bool:
        ends = zip(self.at_both_ends(pair), pair, strict=True)
        return any(ways > self._fleets.most_units(self._runs.trains[train]) for ways, train in ends)


def _pairs_of(*tables: Iterable[Connection]) -> set[_Pair]:
    return {(pair.from_train, pair.to_train) for table in tables for pair in table}


def _against_the_tables(pairs: list[_Pair], runs: Runs, problem: Problem) -> Iterator[tuple[_Pair, str]]:
    forbidden, required = (
        _pairs_of(problem.forbidden_connections),
        dict(_pairs_of(problem.required_connections)),
    )
    fixed = _Ways(_pairs_of(problem.required_connections, problem.through_connections), runs, problem)
    for pair in pairs:
        if pair in forbidden or required.get(pair[0], pair[1]) != pair[1] or fixed.lack_units(pair):
            yield pair, "your tables of connections say otherwise"


def _portions(pairs: list[_Pair], runs: Runs, problem: Problem) -> Iterator[tuple[_Pair, str]]:
    fixed = _pairs_of(problem.required_connections, problem.through_connections)
    ways = _Ways([*fixed, *pairs], runs, problem)
    no_coupling = {station.id for station in problem.stations if station.no_coupling}
    for pair in pairs:
        if ways.lack_units(pair):
            remedy = "allow more with --max-units, or name the way to keep with --through"
            yield pair, f"the train splits or joins, and has too few units for that ({remedy})"
        elif runs.trains[pair[0]].destination in no_coupling and max(ways.at_both_ends(pair)) > 1:
            yield pair, "the train splits or joins at a station with no coupling"


def _rings(pairs: list[_Pair], runs: Runs, problem: Problem) -> Iterator[tuple[_Pair, str]]:
    """A ring is opened where its unit waits longest."""
    onward: dict[str, set[str]] = defaultdict(set)
    for earlier, later in _pairs_of(problem.through_connections):
        onward[earlier].add(later)
    for earlier, later in sorted(pairs, key=lambda p: runs.next_runs(runs.trains[p[0]], runs.trains[p[1]])):
        reached, front = {later}, {later}
        while front:
            front = {train for before in front for train in onward[before]} - reached
            reached |= front
        if earlier in reached:
            yield (earlier, later), "the trains form a ring, which no unit could leave"
        else:
            onward[earlier].add(later)


def _runs_fed(pair: _Pair, runs: Runs) -> list[tuple[str, int]]:
    return [(pair[1], day) for _, day in runs.next_runs(runs.trains[pair[0]], runs.trains[pair[1]])]
