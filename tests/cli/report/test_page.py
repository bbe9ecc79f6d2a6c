"""The report, as a planner uses it in Chromium."""

import pytest

from emuplan.v1.plan_pb2 import Plan
from emuplan.v1.problem_pb2 import Problem
from tests.cli.small_plans import (
    HOSTILE_NAMES,
    converging,
    depot,
    portions,
    route,
    steered,
    through_trains,
    tight_day,
    train,
    two_fleets,
)


def texts(page, selector):
    return [" ".join(text.split()) for text in page.locator(f"{selector}:visible").all_inner_texts()]


def drawn_trains(page):
    return sorted(page.locator("#graph .label").all_text_contents())


def test_each_unit_day_has_a_row_with_its_activities_at_their_times(report):
    page = report(*two_fleets())
    assert texts(page, ".unit-day .unit") == ["Unit 1", "Unit 2", "Unit 3"]
    counts = [
        page.locator(f".bar.{kind}").count() for kind in ("train", "empty-run", "stabling", "maintenance")
    ]
    assert counts == [4, 1, 2, 3]
    track, bar = page.locator(".track").first.bounding_box(), page.locator(".bar.train").first.bounding_box()
    hour = track["width"] / 24
    assert (bar["x"] - track["x"], bar["width"]) == pytest.approx((5 * hour, 2 * hour), abs=1)


def test_units_that_run_together_name_each_other_and_show_where_they_split_and_join(report):
    page = report(*portions())
    assert texts(page, ".bar.coupled") == ["+2", "+2", "+1", "+1"]
    trunk, home = (page.locator(".bar.coupled").nth(k) for k in (0, 1))
    split, join = (page.locator(f".track .{kind}").first.bounding_box() for kind in ("splits", "joins"))
    assert split["x"] == pytest.approx(trunk.bounding_box()["x"] + trunk.bounding_box()["width"], abs=8)
    assert join["x"] == pytest.approx(home.bounding_box()["x"], abs=8)
    home.hover()
    assert page.locator(".partner").count() == 2
    assert page.inner_text("#tip").splitlines()[-6:-1] == [
        "Comes through as from west",
        "Formation: Long + Short, as units 1, 2",
        "Joins at B",
        "first: 20 seats for 25, 5 short",
        "second: 300 seats for 340, 40 short",
    ]


def test_a_formation_is_one_train_in_the_time_space_diagram(report):
    page = report(*portions(), lines=[["A", "B"]])
    assert drawn_trains(page) == ["home ×2", "trunk ×2"]
    assert "2 trains" in page.inner_text("#drawn")
    assert (page.locator("#graph line.run").count(), page.locator("#graph .ring").count()) == (4, 2)
    page.select_option("#fleet", label="Long")
    assert (drawn_trains(page), page.locator("#graph line.run").count()) == (["home ×2", "trunk ×2"], 2)


def test_seats_stand_against_demand_and_short_trains_are_listed_with_their_reason(report):
    page = report(*portions())
    assert texts(page, "#short tbody tr") == [
        "home 5 first 25 20 Long + Short B 12:05 A formation too small (1)",
        "home 40 second 340 300 Long + Short B 12:05 A formation too small (1)",
    ]
    assert texts(page, "#short li") == ["Too small"]
    assert texts(page, ".seating tbody tr")[0].endswith("Long + Short 1, 2 250 of 300 10 of 20 splits at B")
    assert texts(report(*two_fleets()), ":is(#short, #formations, .coupling)") == []


def test_hovering_gives_the_details(report):
    page = report(*two_fleets())
    page.locator(".bar.train").last.hover()
    assert page.inner_text("#tip").splitlines() == [
        "S2",
        "A 23:30 → B 00:30",
        "1 h 00, 500 km",
        "Unit 3, rotation 2, route 2",
        "1,205 km of the route's 1,210 km",
        "If 30 min late, it delays no other train",
    ]
    page.locator(".bar.stabling").first.hover()
    assert page.inner_text("#tip").startswith("Stabling at South, 1 night\n10:10 → 08:50")
    page.hover("h1")
    assert page.is_hidden("#tip")


def test_the_filters_narrow_every_diagram(report):
    page = report(*two_fleets())
    page.select_option("#fleet", label="Slow")
    assert texts(page, ".unit-day .unit") == ["Unit 3"]
    assert drawn_trains(page) == ["0300", "S2", "X1"]
    assert page.inner_text("#distances").startswith("1 route: mean 1,210 km")
    assert page.inner_text("#filtered") == "Only fleet Slow: 1 of 3 unit-days."
    page.select_option("#fleet", label="All")
    page.select_option("#depot", label="North")
    assert texts(page, ".unit-day .unit") == ["Unit 1", "Unit 2"]
    assert texts(page, ".loads tbody tr") == ["North 1 of 1 0, no limit"]
    assert texts(page, ".meters.full") == ["1 of 1"]


def test_a_train_is_found_behind_a_filter_and_when_it_is_uncovered(report):
    page = report(*two_fleets())
    page.select_option("#fleet", label="Slow")
    page.fill("#find", " f2")
    assert texts(page, ".unit-day:has(.bar.found) .unit") == ["Unit 2"]
    assert page.locator("#graph line.found").count() == 1
    page.fill("#find", "X1")
    assert texts(page, "tr.found th") == ["X1 Slow"]
    assert page.inner_text("#found").endswith("Uncovered")
    page.fill("#find", "ghost")
    assert page.inner_text("#found") == "No train is called ghost."
    assert page.locator(".found").count() == 0


def test_the_time_space_diagram_is_coloured_by_rotation_for_the_stations_and_hours_chosen(report):
    page = report(*two_fleets(), lines=[["B", "A"]])
    assert page.locator("#graph .station").all_text_contents() == ["B", "A"]
    f2, f1, s2 = (line.get_attribute("stroke") for line in page.locator("#graph line.run").all())
    assert f1 == f2 != s2
    page.select_option("#add-station", label="C")
    page.click("#stations button:has-text('A')")
    assert drawn_trains(page) == ["0300"]
    page.select_option("#hours", label="03:00 – 09:00")
    assert drawn_trains(page) == []


def test_uncovered_trains_point_to_their_reasons(report):
    problem, plan = two_fleets()
    plan.findings.add(
        kind="FINDING_KIND_STATION_IMBALANCE", message="More trains arrive at C.", trains=["X1"]
    )
    page = report(problem, plan)
    assert texts(page, "#uncovered tbody tr") == ["X1 Slow A 15:00 C 18:00 600 station imbalance (1)"]
    assert texts(page, "#uncovered li") == ["More trains arrive at C."]


def test_periods_connection_rules_limits_changes_and_goal_order_all_show(report):
    page = report(*steered())
    assert texts(page, ".figure dt")[:3] == ["Uncovered trains", "Empty km", "Units"]
    assert texts(page, "#changes tbody tr") == [
        "back (day 0) cancelled (day 0) out (day 1) cancelled (day 0) no longer runs"
    ]
    assert {
        "required out back back kept",
        "forbidden back back out kept",
        "(no type) 1 4 1 0",
        "Units allowed 3: the ideal 1 and 2 more",
    } <= set(texts(page, "#rules tr"))
    assert texts(page, ".unit-day:has(.rejoined) .unit") == ["Unit 1 day 1"]
    assert drawn_trains(page) == ["back", "out"]
    page.select_option("#day", "2")
    assert (texts(page, ".unit-day .unit"), drawn_trains(page)) == (["Unit 1 day 2"], [])


def test_a_plan_that_fails_the_check_is_shown_as_failing_on_screen_and_on_paper(report):
    problem, plan = steered()
    problem.rules.max_distance_km = 300
    plan.rotations.add(units=1, routes=[route("Nowhere", ("ghost", 0))])
    page = report(problem, plan)
    for media in ("screen", "print"):
        page.emulate_media(media=media)
        assert texts(page, ".pill") == ["Fails the check"]
        assert "the route runs 420 km, and the limit is 300 km" in page.inner_text("#breaches")
        assert "Feasible" not in page.inner_text("body")
    assert texts(page, ".band.over span") == ["1"]
    assert page.title().startswith("FAILS THE CHECK")


def test_through_trains_are_tied_and_known_by_their_numbers(report):
    page = report(*through_trains())
    assert texts(page, ".track .name") == ["s2", "7", "7", "8"]
    assert page.locator(".track .through").count() == 3  # one is cut by the night instant
    assert page.locator("#graph .station").all_text_contents() == ["A", "B", "C"]
    assert {"7 (n1) 7 (n2) B 0 1 kept", "8 (s1) s2 B 20 1 kept"} <= set(texts(page, "#rules tr"))
    for wanted in ("8", "s1"):
        page.fill("#find", wanted)
        assert page.inner_text("#found").startswith("8 (s1) · C 02:00")
        assert page.inner_text("#found").endswith("Unit 1, rotation 1 · Goes on as s2")


def test_mode_none_shows_no_task_and_no_limit(report):
    text = report(*through_trains()).inner_text("body").lower()
    assert "the checker finds no rule broken" in text
    assert [word for word in ("task", "distance limit", "at maintenance", "route") if word in text] == []


def test_a_partial_plan_leads_on_and_marks_what_was_assumed(report):
    problem, plan = two_fleets()
    del problem.empty_runs[:], plan.rotations[1]
    plan.uncovered_trains.extend(["0300", "S2"])
    plan.findings.add(kind="FINDING_KIND_STATION_IMBALANCE", trains=["X1"])
    page = report(problem, plan)
    assert texts(page, "header code") == ["--derive-empty-runs 180", "--empty-runs FILE"]
    assert "Distance limit 4,400 km (assumed)" in texts(page, "#rules tr")


def test_column_generation_is_drawn_only_where_the_history_has_it(report):
    problem, plan = steered()
    assert report(problem, plan).locator("#convergence").count() == 0
    plan.MergeFrom(Plan(search={"history": converging()}))
    page = report(problem, plan)
    assert texts(page, "#convergence h3") == ["Tasks", "Tasks, the later rounds"]
    whole = page.locator("#convergence svg").first
    assert [whole.locator(f"path.{line}").count() for line in ("master", "bound")] == [2, 2]
    assert len({end.get_attribute("cy") for end in whole.locator("circle").all()[-2:]}) == 1
    assert "Tasks at round 7: master 8.50, bound 8.50." in page.inner_text("#convergence")


def test_names_stay_text(report):
    page = report(*two_fleets(HOSTILE_NAMES), title="<b>title</b>")
    page.fill("#find", HOSTILE_NAMES["F2"])
    page.locator(".bar.found").hover()
    assert page.inner_text("#tip").startswith(f"{HOSTILE_NAMES['F2']}\n北京南 09:00 → {HOSTILE_NAMES['A']}")
    assert all(name in page.text_content("main") for name in HOSTILE_NAMES.values())
    assert page.inner_text("h1") == "<b>title</b>"
    assert page.locator("img, [onload]").count() == 0
    assert page.evaluate("window.hacked") is None


def test_a_plan_with_no_rotation_and_no_depot_opens(report):
    problem = Problem(timetable={"trains": [train("loop", "A", "A", "08:00", "09:00", 10)]})
    page = report(problem, Plan(uncovered_trains=["loop"]))
    assert "The plan has no rotation." in page.inner_text("#circulation")
    assert drawn_trains(page) == ["loop"]


def shuttles(units, trains_each):
    """Units that each go to and fro on one of a hundred lines out of a hub, with Chinese names."""
    trains, rotations = [], []
    for unit in range(units):
        ends = "北京南", f"上海虹桥{unit % 100}"
        names = [f"G{unit * trains_each + k}" for k in range(trains_each)]
        for k, name in enumerate(names):
            trains.append(
                train(name, ends[k % 2], ends[1 - k % 2], f"{6 + 2 * k}:00", f"{7 + 2 * k}:30", 300)
            )
        rotations.append({"units": 1, "routes": [route("北京动车段", *((name, 0) for name in names))]})
    return Problem(timetable={"trains": trains}, depots=[depot("北京动车段", "北京南")]), Plan(
        rotations=rotations
    )


def test_labels_fit_their_places_and_print_shows_every_row_without_the_controls(report):
    page = report(*shuttles(60, 8))
    cut_off = "labels => labels.filter(label => label.scrollHeight > 20).length"
    assert page.locator(".unit-day").first.locator(".name, .station").evaluate_all(cut_off) == 0
    hidden_height = "box => box.scrollHeight - box.clientHeight"
    assert page.eval_on_selector("#circulation .scroll", hidden_height) > 0
    page.emulate_media(media="print")
    assert page.eval_on_selector("#circulation .scroll", hidden_height) == 0
    assert texts(page, "select") == []


def test_a_national_plan_opens_and_its_last_train_is_brought_into_view(report):
    page = report(*shuttles(1450, 4))
    assert page.locator(".bar.train").count() == 5800
    page.fill("#find", "G5799")
    assert 0 < page.locator(".bar.found").bounding_box()["y"] < 900
    assert "G5799" in drawn_trains(page)


def test_tight_turns_and_a_stabling_by_day_are_drawn_and_a_delay_marks_what_it_reaches(report):
    page = report(*tight_day())
    assert [page.locator(f".track .{mark}").count() for mark in ("tight", "day-stabling")] == [2, 1]
    assert texts(page, "#turns tbody tr")[0] == "a B 09:00 b B 09:15 15 0 4 1 turn"
    assert texts(page, "#delays tr[data-train]") == [
        "a B 09:00 5 15 25 55 115 b +30, c +25",
        "b A 10:00 0 5 10 25 55 c +25",
    ]
    page.select_option("#delay", "5")
    page.locator(".bar.train").first.hover()
    assert page.inner_text("#tip").splitlines()[-1] == "If 5 min late, it delays b +5"
    assert page.locator(".bar.late").count() == 1
    page.locator("#turns tbody tr").nth(1).click()
    assert page.inner_text("#found").startswith("b · B 09:15")


def test_what_changed_is_marked_for_the_unit_that_it_concerns(report):
    problem, plan = portions()
    plan.changes.added_connections.add(from_run={"train": "from east"}, to_run={"train": "home"})
    plan.changes.removed_connections.add(from_run={"train": "gone"}, to_run={"train": "home"})
    page = report(problem, plan)
    assert "1 removed (1 of trains that no longer run), 1 added" in page.inner_text("#changes")
    page.locator(".bar.rejoined").hover()
    assert "Changed: follows from east, in place of gone" in page.inner_text("#tip")
    page.select_option("#changed", "yes")
    assert texts(page, ".unit-day .unit") == ["Unit 2"]
