"""Turns the trains of a diagram into those of a problem."""

from pathlib import Path
from typing import Any, NamedTuple

from emuplan_cli.console.errors import InputError
from emuplan_cli.console.terminal import counted
from emuplan_cli.importing.clocks import CLOCK, LONGEST_STEP, clock_seconds, not_before
from emuplan_cli.importing.draft import Call, Draft, Place, train_along
from emuplan_cli.importing.qetrc.circulations import Duty, read_duties
from emuplan_cli.importing.qetrc.document import Node
from emuplan_cli.importing.qetrc.lines import Lines, is_same_station
from emuplan_cli.importing.text import listed, quoted


class _Run(NamedTuple):
    id: str
    node: Node
    # Its longest stretch along the lines. Empty if that has fewer than two stops.
    calls: list[Call]
    # Whether that stretch is all of it, from its own origin to its own destination.
    is_whole: bool
    # Whether stops on that stretch lie on no line, so that the posts may not give its length.
    strays: bool


def read_diagram(path: Path, document: Any, draft: Draft) -> None:
    """Adds the trains that stay on the diagram's lines, or on request each train's part on them."""
    diagram = Node(document, str(path))
    lines, runs = Lines(diagram), []
    for node in diagram.children("trains"):
        train_id = node.text("checi")
        try:
            runs.append(_read_run(train_id, node, lines))
        except InputError as error:
            if draft.options.wants_train(train_id):
                draft.train_faults.append(f"{error} (train {train_id})")
    duties = read_duties(diagram, {run.id: run.calls for run in runs})
    runs = [run for run in runs if draft.options.wants_train(run.id)]
    planned = [run for run in runs if run.calls and (run.is_whole or draft.options.cut_to_line)]
    for run in planned:
        train = train_along(run.id, run.calls, **duties.get(run.id, Duty())._asdict())
        draft.add_train(train, Place(run.node.at()), run.calls)
    _say_what_was_read(path, draft, runs)
    if strays := [run.id for run in planned if run.strays]:
        draft.warn(
            f"{path}: these trains call off the line on their way, so check their km: {listed(strays)}"
        )
    if duties and (loose := [run.id for run in planned if run.id not in duties]):
        draft.warn(
            f"{path}: these trains are in no circulation, so they form a fleet with no type: {listed(loose)}"
        )


def _say_what_was_read(path: Path, draft: Draft, runs: list[_Run]) -> None:
    whole = sum(bool(run.calls) and run.is_whole for run in runs)
    draft.note(
        f"{path}: is a qETRC diagram of {counted(len(runs), 'train')}, {whole:,} wholly on the line. "
        "Km are from the posts, and types and blocks from the circulations"
    )
    partial = [run.id for run in runs if run.calls and not run.is_whole]
    if partial and draft.options.cut_to_line:
        draft.warn(
            f"{path}: cut {counted(len(partial), 'train')} to their part on the line; their time and km "
            f"elsewhere count against no limit: {listed(partial)}"
        )
    elif partial:
        draft.warn(
            f"{path}: left out {counted(len(partial), 'train')} that leave the line, since the diagram "
            f"has only part of their run ({listed(partial)}); --cut-to-line plans that part"
        )
    if absent := [run.id for run in runs if not run.calls]:
        draft.warn(
            f"{path}: left out {counted(len(absent), 'train')} with fewer than two stops on the line: "
            f"{listed(absent)}"
        )


def _read_run(train_id: str, node: Node, lines: Lines) -> _Run:
    stops = list(node.children("timetable"))
    names = [stop.text("zhanming") for stop in stops]
    stretch = max(_stretches(names, lines), key=lambda stretch: stretch[-1][2], default=[])
    if len(stretch) < 2:
        return _Run(train_id, node, [], is_whole=False, strays=False)
    calls: list[Call] = []
    for entry in stretch:
        index, station, km = entry
        now = calls[-1].departure if calls else None
        arrival = None if now is None else _time(stops[index], "ddsj", now)
        departure = arrival if entry is stretch[-1] else _time(stops[index], "cfsj", arrival)
        calls.append(Call(station, arrival or departure or 0, departure or 0, round(km, 3)))
    first, last = stretch[0][0], stretch[-1][0]
    is_whole = (first, last) == (0, len(stops) - 1) and all(
        is_same_station(node.text(end) or name, name) for end, name in (("sfz", names[0]), ("zdz", names[-1]))
    )
    return _Run(train_id, node, calls, is_whole, strays=len(stretch) <= last - first)


def _stretches(names: list[str], lines: Lines) -> list[list[tuple[int, str, float]]]:
    """Stops that lines join one to the next: each one's index, its station, and the km from the first."""
    stretches: list[list[tuple[int, str, float]]] = []
    for index, name in enumerate(names):
        if station := lines.station(name):
            step = lines.km_between(stretches[-1][-1][1], station) if stretches else None
            if step is None:
                stretches.append([(index, station, 0.0)])
            else:
                stretches[-1].append((index, station, stretches[-1][-1][2] + step))
    return stretches


def _time(stop: Node, key: str, now: int | None) -> int:
    """A diagram has only times of day, so midnights are counted from the time before."""
    text = stop.text(key)
    if not CLOCK.fullmatch(text):
        raise InputError(f"{stop.at(key)}: {quoted(text)} is not a time as HH:MM:SS")
    time = not_before(clock_seconds(text), now or 0)
    if now is not None and time - now > LONGEST_STEP:
        raise InputError(f"{stop.at(key)}: the times go back here")
    return time
