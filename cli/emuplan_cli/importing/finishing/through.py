"""Makes through connections of the continuations that one unit can keep, and says which it cannot."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator

from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.console.terminal import counted
from emuplan_cli.importing.clocks import DAY, HOUR
from emuplan_cli.importing.draft import Draft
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
    given = {(pair.from_train, pair.to_train) for pair in problem.through_connections}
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


def _impossible(pairs: list[_Pair], runs: Runs, _: Problem) -> Iterator[tuple[_Pair, str]]:
    for pair in pairs:
        earlier, later = map(runs.trains.get, pair)
        if earlier is None or later is None:
            yield pair, "one of the two trains is not planned"
            continue
        waits = [wait for wait, _ in runs.next_runs(earlier, later)]
        if earlier.destination != later.origin:
            yield pair, "the trains do not meet at one station (--alias makes two stations one)"
        elif (earlier.emu_type, earlier.company) != (later.emu_type, later.company):
            yield pair, "the trains are of different fleets"
        elif min(waits) % DAY > _LONGEST_WAIT:
            yield pair, "the second train leaves before the first arrives"
        elif max(waits) > _LONGEST_WAIT:
            yield pair, "the second train does not run on all days of the first (plan one day with --date)"


def _against_the_tables(pairs: list[_Pair], runs: Runs, problem: Problem) -> Iterator[tuple[_Pair, str]]:
    forbidden = {(pair.from_train, pair.to_train) for pair in problem.forbidden_connections}
    fixed = {
        (p.from_train, p.to_train) for p in (*problem.required_connections, *problem.through_connections)
    }
    onward = dict(fixed)
    feeders: dict[tuple[str, int], set[_Pair]] = defaultdict(set)
    for pair in fixed:
        for run in _runs_fed(pair, runs):
            feeders[run].add(pair)
    for pair in pairs:
        is_taken = any(feeders[run] - {pair} for run in _runs_fed(pair, runs))
        if pair in forbidden or onward.get(pair[0], pair[1]) != pair[1] or is_taken:
            yield pair, "your tables of connections say otherwise"


def _portions(pairs: list[_Pair], runs: Runs, _: Problem) -> Iterator[tuple[_Pair, str]]:
    ways_on = Counter(earlier for earlier, _ in pairs)
    ways_in = Counter(run for pair in pairs for run in _runs_fed(pair, runs))
    for pair in pairs:
        if ways_on[pair[0]] > 1 or any(ways_in[run] > 1 for run in _runs_fed(pair, runs)):
            yield (
                pair,
                "the train splits or joins, and has only one unit (name the way to keep with --through)",
            )


def _rings(pairs: list[_Pair], runs: Runs, problem: Problem) -> Iterator[tuple[_Pair, str]]:
    """A ring is opened where its unit waits longest."""
    found = set(pairs)
    onward = {pair.from_train: pair.to_train for pair in problem.through_connections} | dict(pairs)
    while onward:
        train, walk = next(iter(onward)), []
        while train in onward:
            walk.append((train, onward[train]))
            train = onward.pop(train)
        start = next((k for k, (earlier, _) in enumerate(walk) if earlier == train), len(walk))
        if ring := [pair for pair in walk[start:] if pair in found]:
            longest = max(ring, key=lambda pair: runs.next_runs(runs.trains[pair[0]], runs.trains[pair[1]]))
            yield longest, "the trains form a ring, which no unit could leave"


def _runs_fed(pair: _Pair, runs: Runs) -> list[tuple[str, int]]:
    return [(pair[1], day) for _, day in runs.next_runs(runs.trains[pair[0]], runs.trains[pair[1]])]
