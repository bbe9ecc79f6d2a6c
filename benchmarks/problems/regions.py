"""Other regions and rules, cut from real timetables. The trains are real, and all else is assumed."""

import csv
import random
from collections.abc import Iterator
from pathlib import Path

from benchmarks.problems.infrastructure import add_depots, add_empty_runs, running_minutes, terminals
from emuplan.v1 import problem_pb2
from emuplan.v1.problem_pb2 import Problem, Rules, Train

HOME = problem_pb2.MAINTENANCE_MODE_HOME_DEPOT
COLLABORATIVE = problem_pb2.MAINTENANCE_MODE_COLLABORATIVE


def cut_variants(folder: Path) -> Iterator[tuple[str, Problem]]:
    """Named problems from the timetables in a folder."""
    caltrain, intercity, taiwan, france, china = (
        _read(folder / f"{name}.csv")
        for name in ("caltrain", "beijing-tianjin", "taiwan-hsr", "france-tgv", "china-2019")
    )
    fast = [train for train in china if train.id[0] in "GDC"]
    southwest = _between(fast, "成都", "重庆", "贵阳", "昆明", "西安", "万州", "绵阳", "乐山", "峨眉山")
    northeast = _between(fast, "哈尔滨", "长春", "沈阳", "大连", "吉林", "丹东", "齐齐哈尔")
    trunk = _between(
        [t for t in fast if t.id[0] == "G"], "北京西", "石家庄", "郑州", "武汉", "长沙", "广州南", "深圳北"
    )
    delta = _between(fast, "广州", "深圳", "珠海")

    for hours in (48, 72, 96):
        yield f"short-trains-caltrain-{hours}h", _problem(caltrain, 2, None, max_hours=hours)
    yield (
        "short-trains-beijing-tianjin-96h",
        _problem(intercity, 2, None, max_hours=96, max_distance_km=7700, turnaround_minutes=14),
    )
    yield "short-trains-pearl-delta", _problem(delta, 4, 1.0, max_hours=72, maintenance_mode=COLLABORATIVE)
    yield "long-limits-taiwan-72h", _problem(taiwan, 2, 1.0, max_hours=72, max_distance_km=6600)
    yield "long-limits-taiwan-96h", _problem(taiwan, 2, 1.0, max_hours=96, max_distance_km=8800)
    yield (
        "long-limits-beijing-guangzhou-72h",
        _problem(trunk, 6, 1.0, max_hours=72, max_distance_km=7700, maintenance_mode=COLLABORATIVE),
    )
    yield "fleets-northeast-tight", _problem(_by_class(northeast), 4, 0.45)
    yield "fleets-southwest-tight", _problem(_by_class(southwest), 6, 0.45, maintenance_mode=COLLABORATIVE)
    yield "unbalanced-taiwan", _problem(_thinned(taiwan), 2, 1.0, max_empty_run_minutes=30)
    yield "unbalanced-northeast", _problem(_thinned(northeast), 4, 1.0, max_empty_run_minutes=30)
    yield "too-long-beijing-guangzhou", _problem(trunk, 6, 1.0, maintenance_mode=HOME)
    yield (
        "too-long-sleepers",
        _problem(
            _between(
                [t for t in china if t.id[0] not in "GC"],
                "北京",
                "上海",
                "广州",
                "成都",
                "乌鲁木齐",
                "哈尔滨",
                "昆明",
                "西安",
            ),
            6,
            None,
        ),
    )
    yield "region-southwest", _problem(southwest, 6, 1.0, maintenance_mode=HOME)
    yield "region-northeast", _problem(northeast, 4, 1.0, maintenance_mode=COLLABORATIVE)
    yield (
        "region-france",
        _problem(france, 10, 1.0, max_hours=72, max_distance_km=5500, maintenance_mode=COLLABORATIVE),
    )


def _read(path: Path) -> list[Train]:
    """The trains that have a distance and take time, as one fleet."""
    with path.open(encoding="utf-8", newline="") as file:
        rows = {row["train"]: row for row in csv.DictReader(file) if row["distance_km"]}
    trains = [
        Train(
            id=name,
            origin=row["origin"],
            destination=row["destination"],
            departure=row["departure"],
            arrival=row["arrival"],
            distance_km=float(row["distance_km"]),
        )
        for name, row in rows.items()
    ]
    return [train for train in trains if running_minutes(train)]


def _between(trains: list[Train], *cities: str) -> list[Train]:
    return [
        train for train in trains if train.origin.startswith(cities) and train.destination.startswith(cities)
    ]


def _by_class(trains: list[Train]) -> list[Train]:
    """The letter of a Chinese train's number tells its class, which stands in for its type of unit."""
    typed = [Train(emu_type=train.id[0]) for train in trains]
    for copy, train in zip(typed, trains, strict=True):
        copy.MergeFrom(train)
    return typed


def _thinned(trains: list[Train]) -> list[Train]:
    """One train in ten is cancelled, with no regard for its return working."""
    chance = random.Random(0)
    return [train for train in trains if chance.random() >= 0.1]


def _problem(trains: list[Train], depots: int, room: float | None, **rules: float) -> Problem:
    problem = Problem(timetable=problem_pb2.Timetable(trains=trains), rules=Rules(**rules))  # type: ignore[arg-type]
    add_depots(problem, {name for name, _ in terminals(problem).most_common(depots)}, room)
    add_empty_runs(problem, longest_minutes=240)
    return problem
