"""What the commands show and write of a dated plan."""

import csv
import io

import pytest
from google.protobuf.json_format import MessageToJson
from python_calamine import CalamineWorkbook

from emuplan.v1.jobs_pb2 import Job
from emuplan.v1.solve_pb2 import Progress, SolveOptions
from emuplan_cli.monitor.live.following import Follower
from emuplan_cli.monitor.pages.job import _view
from emuplan_cli.monitor.rendering import fragment
from emuplan_cli.schedule.advice import next_steps
from emuplan_cli.schedule.goals import Scope
from emuplan_cli.text.job_text import list_jobs
from emuplan_cli.text.progress import describe_progress
from emuplan_cli.text.summary import summarise
from emuplan_server.jobs.attempts import goals_of
from emuplan_solver import InvalidProblemError
from emuplan_solver.advice.adviser import advise
from tests.cli.small_plans import three_dates, two_fleets


@pytest.fixture
def files(tmp_path):
    def write(problem, plan):
        for name, message in (("problem", problem), ("plan", plan)):
            (tmp_path / f"{name}.json").write_text(MessageToJson(message))
        return "problem.json", "plan.json"

    return write


@pytest.fixture
def table(emuplan, files, tmp_path):
    def export(by, *columns):
        emuplan("export", *files(*three_dates()), "--by", by, "--out", "table.csv")
        rows = csv.DictReader(io.StringIO((tmp_path / "table.csv").read_text("utf-8-sig")))
        return [tuple(row[column] for column in columns) for row in rows]

    return export


def test_activities_are_listed_by_unit_and_date(table):
    rows = table("unit", "Unit", "Date", "Activity", "Train", "Start", "km since maintenance")
    assert ("Ann", "2025-01-07", "maintenance", "", "12:00", "720") in rows
    assert ("Bob", "2025-01-08", "train", "back", "10:00", "205") in rows


def test_a_duty_has_no_train_before_its_first_or_after_its_last(table):
    rows = table("train", "Train", "Date", "Unit", "Previous train", "Next train")
    assert rows[0] == ("out", "2025-01-06", "Ann", "", "back")
    assert rows[-2:] == [("back", "2025-01-08", "Bob", "out", ""), ("loop", "2025-01-07", "", "", "")]
    stays = table("depot", "Unit", "Activity", "After train", "Before train")
    assert {("Bob", "booking", "", "out"), ("Ann", "maintenance", "back", "")} <= set(stays)


def test_duties_slots_bookings_and_hand_overs_have_tables(table):
    assert table("duty", "Unit", "Trains", "Empty km", "Ends in", "End, km since maintenance") == [
        *(("Ann", "4", "20", "North", "0"), ("Bob", "2", "10", "North", "210")),
        ("Cy", "0", "0", "STRANDED", "0"),
    ]
    assert table("slot", "Taken", "Room", "Units") == [("1", "2", "Ann"), ("0", "1", "")]
    assert table("booking", "Start", "Outcome", "Why") == [
        *(("2025-01-08 07:00", "MISSED", "Bob is at work"), ("2025-01-07 12:00", "met", "")),
    ]
    assert table("hand-over", "km wanted", "Unit", "km left", "Why") == [
        *(("950", "", "", "No unit is fresh"), ("990", "Ann", "1000", "")),
    ]


def test_the_workbook_has_those_tables_and_a_cyclic_plan_has_none(emuplan, files):
    emuplan("export", *files(*three_dates()), "--out", "plan.xlsx")
    book = CalamineWorkbook.from_path("plan.xlsx")
    assert book.sheet_names[:6] == ["Summary", "Duties", "Slots", "Bookings", "Hand-overs", "By unit"]
    assert not {"Day", "Rotation", "Route"} & set(book.get_sheet_by_name("By unit").to_python()[0])
    printed = emuplan("export", *files(*two_fleets()), "--by", "slot", "--out", "-", status=2)
    assert "only a dated plan" in printed.err


def test_check_names_what_a_plan_misses_even_if_the_plan_does_not(emuplan, files):
    problem, plan = three_dates()
    plan.ClearField("missed_hand_overs")
    printed = emuplan("check", *files(problem, plan))
    assert "It has 1 stranded unit, 1 missed booking and 1 missed hand-over." in printed.out


def test_compare_and_advise_refuse_a_dated_problem(emuplan, files):
    problem, _ = files(*three_dates())
    for command in ("compare", "advise"):
        assert "a timetable that repeats" in emuplan(command, problem, status=2).err
    with pytest.raises(InvalidProblemError, match="is dated"):
        advise(three_dates()[0], 10, SolveOptions())


@pytest.mark.parametrize("with_problem", [True, False])
def test_the_summary_has_dates_and_the_goals_of_a_dated_plan(with_problem):
    problem, plan = three_dates()
    text = "\n".join(summarise(plan, problem if with_problem else None))
    goals = [text.index(f"\n{name}") for name in ("Stranded", "Missed bookings", "Uncovered", "Missed hand")]
    assert goals == sorted(goals)
    for words in (
        "loop (2025-01-07)",
        "- Bob is at work",
        "run a train: 2 of 3",
        "Unit Cy: is stranded",
        "--units FILE",
    ):
        assert words in text
    assert not any(word in text.lower() for word in ("rotation", "ideal", "day 1"))


def test_a_running_search_shows_only_the_dated_goals_that_it_has():
    scope = Scope.of(three_dates()[0])._replace(bookings=False)
    progress = Progress(best={"stranded_units": 0, "missed_bookings": 0, "missed_hand_overs": 2, "units": 3})
    assert ": uncovered 0, missed hand-overs 2, units 3" in describe_progress(progress, scope)
    header, row = (line.split() for line in list_jobs([Job(id="j", best=progress.best)]))
    assert dict(zip(header, row, strict=False))["MISSED-HAND-OVERS"] == "2"


def test_a_jobs_page_has_its_dates_and_says_what_is_not_met():
    problem, plan = three_dates()
    job = Job(id="j", problem=problem, plan=plan, best=goals_of(plan), end_time={"seconds": 1})
    page = fragment("job_parts", **_view(Follower(job)))
    for words in (
        "3 units · 2025-01-06 to 2025-01-08",
        "<dt>Stranded units",
        "<dt>Missed bookings",
        "Bob is at",
    ):
        assert words in page


def test_a_long_stay_ends_on_a_date_of_its_own(table):
    rows = table("unit", "Date", "End", "End date")
    assert min(rows)[0] == "2025-01-06" and any(date < last for date, _, last in rows)
    assert max(end for _, end, _ in rows) <= "27:00"


@pytest.mark.parametrize(
    ("finding", "flags"),
    [
        ({"kind": "FINDING_KIND_UNIT_LIMIT", "count": 2}, ["--units FILE"]),
        ({"kind": "FINDING_KIND_UNIT_LIMIT"}, ["--fleet-limits FILE"]),
        ({"kind": "FINDING_KIND_MAINTENANCE_CAPACITY"}, ["--slots FILE"]),
        ({"kind": "FINDING_KIND_ALREADY_LEFT"}, []),
    ],
)
def test_the_next_steps_suit_real_units(finding, flags):
    problem, plan = three_dates()
    del plan.findings[:]
    plan.findings.add(**finding, trains=["loop"])
    plan.bounds.uncovered_trains = 1
    assert [step.flags for step in next_steps(plan, problem)] == flags
