"""Timetables of one row a leg."""

import pytest

HEADER = "train,from,to,dep,arr,km"
LEGS = f"""{HEADER}
6,A,B,08:00,08:30,40
6,B,C,08:32,09:00,35
6,C,D,09:02,09:30,30
7,D,A,10:00,11:30,105
"""
JOINED = [("6", "A", "D", "08:00", "09:30", 105), ("7", "D", "A", "10:00", "11:30", 105)]
THROUGH = [("6/1", "6/2"), ("6/2", "6/3")]


def with_column(header, *values):
    return "\n".join(
        f"{line},{value}" for line, value in zip(LEGS.splitlines(), (header, *values), strict=True)
    )


def test_legs_are_found_in_any_order_and_under_an_empty_id(importer):
    header, *rows = LEGS.splitlines()
    assert importer.runs("\n".join([header, rows[2], rows[3], rows[0], rows[1]])) == JOINED
    assert importer.runs(LEGS.replace("6,B", ",B").replace("6,C", ",C")) == JOINED


def test_legs_with_values_of_their_own_stay_trains(importer):
    text = with_column("passengers", 50, 80, 20, 10)
    assert importer.through(text) == THROUGH
    assert {t.id: t.number for t in importer.trains(text).values()} == {
        "6/1": "6",
        "6/2": "6",
        "6/3": "6",
        "7": "",
    }
    assert importer.runs(text, "--legs", "join") == JOINED
    assert importer.through(LEGS, "--legs", "keep") == THROUGH


def test_declined_legs_are_separate_trains(importer):
    problem = importer.problem(LEGS, "--no-through")
    assert (len(problem.timetable.trains), len(problem.through_connections)) == (4, 0)


def test_a_change_of_fleet_ends_the_through_train(importer):
    assert importer.through(with_column("emu type", "X", "", "Y", "Y"), "--legs", "join") == THROUGH[:1]


def test_a_table_may_name_the_whole_train(importer):
    required = importer.write("r.csv", "from,to\n6,7\n7,6\n")
    pairs = importer.problem(LEGS, "--legs", "keep", "--required", required).required_connections
    assert [(pair.from_train, pair.to_train) for pair in pairs] == [("6/3", "7"), ("7", "6/1")]


@pytest.mark.parametrize("days", ["Fri", "Sat"])
def test_a_leg_after_midnight_belongs_to_the_day_of_its_train(importer, days):
    text = f"{HEADER},days\n6,A,B,23:00,23:58,40,Fri\n6,B,C,00:02,00:30,35,{days}\n"
    leg = importer.trains(text, "--legs", "keep")["6/2"]
    assert (leg.departure, leg.days) == ("24:02", [4])


def test_each_variant_has_its_own_legs(importer):
    rows = [f"6,{leg},40,{days}" for days in ("Mon-Fri", "Sat") for leg in ("A,B,8:00,8:30", "B,C,8:32,9:00")]
    text = "\n".join([f"{HEADER},days", *rows])
    assert importer.through(text, "--legs", "keep") == [("6/1", "6/2"), ("6#2/1", "6#2/2")]


@pytest.mark.parametrize("legs", ["join", "keep"])
@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("08:32", "8.32", "row 3, column D (dep)"),
        (",35", ",-35", "row 3, column F (km): must not be negative"),
        ("6,C,D", "6,X,D", "As the next leg it would have to leave C within 2 hours after 09:00"),
        ("09:02,09:30", "19:02,19:30", "row 4, column A (train): duplicate id '6'"),
    ],
)
def test_a_fault_in_one_leg_leaves_out_the_whole_train(importer, legs, old, new, fault):
    text = LEGS.replace(old, new)
    assert fault in importer.faults(text, "--legs", legs)[0]
    assert "go on with the 1 sound train" in importer.said
    assert importer.runs(text, "--legs", legs, "--skip-faulty") == JOINED[1:]


def test_a_row_that_is_there_twice_can_be_merged(importer):
    text = LEGS + "6,B,C,08:32,09:00,35\n"
    assert "--merge-copies" in importer.faults(text)[0]
    assert importer.runs(text, "--merge-copies") == JOINED


def test_blocks_that_repeat_the_train_number_are_no_circulation(importer):
    assert [train.block for train in importer.trains(with_column("block", 6, 6, 6, 7)).values()] == ["", ""]
    assert [train.block for train in importer.trains(with_column("block", 6, 6, 6, 6)).values()] == ["6", "6"]
