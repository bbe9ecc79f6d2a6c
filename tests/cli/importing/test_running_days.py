"""A column of running days makes the timetable a week."""

import pytest

WEEK = """train,origin,destination,departure,arrival,km,running days
G1,A,B,08:00,09:00,100,Mon-Fri
G1,A,B,09:30,10:30,100,Sat Sun
G2,B,A,12:00,13:00,100,
"""


def test_running_days_set_the_period_and_variants_of_a_train_get_their_own_ids(importer):
    problem = importer.problem(WEEK)
    assert problem.rules.period_days == 7
    assert {t.id: t.days for t in problem.timetable.trains} == {
        "G1": [0, 1, 2, 3, 4],
        "G1#2": [5, 6],
        "G2": [],
    }
    assert "are now G1#2" in importer.said


def test_one_train_twice_on_a_day_is_a_fault(importer):
    assert "row 3, column A (train): duplicate id" in importer.faults(WEEK.replace("Sat Sun", "Fri-Sun"))[0]


@pytest.mark.parametrize(("date", "departure"), [("2026-03-06", "08:00"), ("2026-03-07", "09:30")])
def test_a_date_picks_the_trains_of_its_weekday(importer, date, departure):
    trains = importer.trains(WEEK, "--date", date)
    assert (list(trains), trains["G1"].departure, trains["G1"].days) == (["G1", "G2"], departure, [])


def test_running_days_are_not_dropped_for_a_period_of_one_day(importer):
    assert "has running days, but the period is 1 day" in importer.faults(WEEK, "--period-days", "1")[0]


def test_a_pattern_that_lost_its_leading_zeros_is_still_a_pattern(importer):
    trains = importer.trains(WEEK.replace("Mon-Fri", "1111100").replace("Sat Sun", "1"))
    assert trains["G1#2"].days == [6]


@pytest.mark.parametrize("cells", ["Wochentag Di Mi", "Jour lundi mardi", "Ugedag mandag tirsdag"])
def test_days_in_another_language_are_not_stacked_silently(importer, cells):
    header, first, second = cells.split()
    importer.problem(
        f"train,from,to,dep,arr,km,{header}\n1,A,B,8:00,9:00,50,{first}\n2,B,A,8:00,9:00,50,{second}"
    )
    assert f"({header}) was not read as running days" in importer.said
