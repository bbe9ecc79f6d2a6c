"""The report of a dated plan, as a browser shows it."""

import pytest

from emuplan_cli.report.page import write_report
from tests.cli.small_plans import HOSTILE_NAMES, three_dates, two_fleets


def cells(page, section):
    return [row.locator("td").all_inner_texts() for row in page.locator(f"#{section} tbody tr").all()]


def test_each_unit_has_a_line_over_the_dates_and_what_is_missed_is_shown_with_its_reason(report):
    page = report(*three_dates())
    assert page.locator("#circulation tbody .unit").all_inner_texts() == ["Ann", "Bob", "Cy"]
    assert page.locator(".figure dt").all_inner_texts()[:5] == [
        *("Stranded units", "Missed bookings", "Uncovered trains", "Missed hand-overs", "Units"),
    ]
    assert page.locator(".figure .value").all_inner_texts()[:6] == ["1", "1", "1", "1", "2", "1"]
    assert page.locator("#unmet li").count() == 3
    for mark, unit in (("booking", "Bob"), ("missed", "Bob"), ("hand-over", "Ann"), ("stranded", "Cy")):
        assert page.locator(f".unit-day:has(.{mark}) .unit").all_inner_texts() == [unit]
    assert [row[1:] for row in cells(page, "wear")] == [
        *(["720", "0", "1,000"], ["700", "210", "1,000"], ["0", "0", "1,000"]),
    ]
    text = page.locator("body").inner_text().lower()
    assert not any(word in text for word in ("rotation", "period", "ideal", "day 1"))

    date = page.locator('#circulation [data-date="2"]')
    date.click()
    bar = page.locator(".unit-day", has_text="Bob").locator(".bar.train").first
    day, train = date.bounding_box(), bar.bounding_box()
    assert day["width"] > 1000
    assert (train["x"] - day["x"]) / day["width"] == pytest.approx(8 / 24, abs=0.002)
    bar.hover()
    assert "A Wed 2025-01-08 08:00 → B 09:00" in (tip := page.locator("#tip").inner_text())
    assert "105 km since maintenance, of 1,000 km" in tip
    page.locator("#day").select_option("1")
    assert page.locator("#drawn").inner_text().startswith("Shown on Tue 2025-01-07: 3 trains")
    page.locator("#find").fill("Cy")
    assert page.locator(".unit-day.found .unit").all_inner_texts() == ["Cy"]


def test_history_is_shaded_and_changes_are_marked_whatever_the_names(report):
    problem, plan = three_dates({"Ann": HOSTILE_NAMES["F2"], "North": HOSTILE_NAMES["North"]})
    plan.fixed_until = "2025-01-06T06:00"
    plan.changes.restarted_units.append("Bob")
    page = report(problem, plan)
    shade, day = (page.locator(one).first.bounding_box() for one in (".track .history", "[data-date]"))
    assert shade["width"] / day["width"] == pytest.approx(1 / 4, abs=0.01)
    page.locator("#changed").select_option("yes")
    assert page.locator("#circulation tbody .unit:visible").all_inner_texts() == ["Bob"]
    assert cells(page, "units")[0][0] == HOSTILE_NAMES["F2"]
    assert page.evaluate("window.hacked") is None


@pytest.mark.parametrize(
    "spoil",
    [
        lambda plan: plan.CopyFrom(two_fleets()[1]),
        lambda plan: setattr(plan, "fixed_until", "noon"),
        lambda plan: setattr(plan.duties[0], "hand_over", 9),
        lambda plan: setattr(plan.duties[1], "unit", "Nobody"),
        lambda plan: setattr(plan.duties[1].activities[0], "booking", 9),
        lambda plan: setattr(plan.duties[1].activities[2], "day", 2**31 - 1),
        lambda plan: setattr(plan.duties[1].activities[1], "day", -(2**31)),
    ],
)
def test_a_faulty_plan_still_gets_its_page(spoil, tmp_path):
    problem, plan = three_dates()
    spoil(plan)
    assert write_report(problem, plan, path := tmp_path / "report.html")
    assert "This plan fails the check" in path.read_text()


def test_a_dated_plan_of_a_cyclic_problem_gets_a_page_that_says_so(tmp_path):
    (breach, *_) = write_report(two_fleets()[0], three_dates()[1], tmp_path / "report.html")
    assert "no horizon" in breach.message
