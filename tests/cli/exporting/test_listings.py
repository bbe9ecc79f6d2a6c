"""The tables of a plan with formations."""

from collections import Counter

import pytest

from emuplan_cli.exporting import listings
from emuplan_cli.schedule import tables
from emuplan_cli.schedule.changes import changes_table
from emuplan_cli.schedule.headline import figures
from emuplan_cli.schedule.reading import read_schedule
from tests.cli.small_plans import portions, two_fleets
from tests.oracle.optimum import optimum
from tests.oracle.random_formations import random_formation_problem


def columns(table, *names):
    return [tuple(row[table.columns.index(name)] for name in names) for row in table.rows]


def test_a_train_has_a_row_for_each_unit_and_the_released_columns_keep_their_places():
    table, plain = (listings.by_train(read_schedule(*case())) for case in (portions, two_fleets))
    assert list(table.columns) == [*plain.columns, "Coupled with units"]
    assert columns(table, "Train", "EMU type", "Unit", "Then", "Next train", "Coupled with units")[:3] == [
        ("trunk", "Short", 1, "through", "west", "2"),
        ("trunk", "Long", 2, "through", "east", "1"),
        ("east", "Long", 2, "turn", "from east", ""),
    ]


def test_each_portion_is_kept_by_its_own_unit():
    schedule = read_schedule(*portions())
    assert columns(tables.through_connections(schedule), "To train", "Minutes", "Unit", "Outcome")[:2] == [
        ("east", 2, 2, "kept"),
        ("west", 5, 1, "kept"),
    ]
    rows = columns(listings.by_unit(schedule), "Train", "Unit", "Goes on as")
    assert [row[1:] for row in rows if row[0] == "trunk"] == [(1, "west"), (2, "east")]


def test_a_train_whose_units_go_on_to_several_lists_each_change():
    problem, plan = portions()
    for later in ("east", "west"):
        plan.changes.added_connections.add(from_run={"train": "trunk"}, to_run={"train": later})
    rows = changes_table(read_schedule(problem, plan)).rows
    assert rows == [["trunk", None, "east"], ["trunk", None, "west"]]


def test_a_change_says_which_of_its_trains_no_longer_runs():
    problem, plan = portions()
    for earlier, later in ("trunk", "gone"), ("gone", "east"), ("west", "west"):
        plan.changes.removed_connections.add(from_run={"train": earlier}, to_run={"train": later})
    remarks = [row[-1] for row in changes_table(read_schedule(problem, plan)).rows]
    assert remarks == ["gone no longer runs", "gone no longer runs", None]


@pytest.mark.parametrize("seed", range(12))
def test_the_tables_add_up_to_the_goals_of_the_exhaustive_model(seed):
    problem = random_formation_problem(seed)
    plan = optimum(problem).plan
    schedule = read_schedule(problem, plan)
    sheets = {table.title: table for table in listings.workbook_tables(schedule)}
    rows = columns(
        listings.by_formation(schedule), "Train", "Day", "Units", "Missing seats", "Joins", "Splits"
    )
    assert sum(row[3] for row in rows) == plan.missing_seats
    assert sum(row[4:].count("yes") for row in rows) == plan.couplings
    assert Counter(columns(sheets["By train"], "Train", "Day")) == {row[:2]: row[2] or 1 for row in rows}
    shown = {figure.name: figure.value for figure in figures(schedule)}
    assert shown.get("Fleet cost", shown.get("Units")) == (plan.fleet_cost or plan.units)
    distance = shown.get("Empty and coupled km", shown.get("Empty km"))
    assert distance == pytest.approx(plan.empty_km + plan.coupled_km, abs=0.01)
