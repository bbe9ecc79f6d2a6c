"""What a planner sees and does, in Chromium."""

import re

import pytest
from playwright.sync_api import expect

from benchmarks.load.servers import free_address
from emuplan.v1.jobs_pb2 import JOB_STATE_CANCELLED
from emuplan_cli.files.json_files import read_plan, read_problem
from emuplan_client import Client
from emuplan_solver import check
from tests.cli.monitor.visitors import NORTH, TIMETABLE, url_of
from tests.programs import EXAMPLES
from tests.server.harness import assert_checked, job_in_mid_solve
from tests.server.problems import ONE_THREAD, endless, shuttle

MARKUP = "<img src=x onerror=alert(1)> {{7*7}}"


def chart(page, title):
    return page.get_by_role("figure").filter(has=page.get_by_role("heading", name=title))


def drop(page, name, data):
    make = """([name, text]) => {
        const files = new DataTransfer();
        files.items.add(new File([text], name));
        return files;
    }"""
    page.dispatch_event("#drop", "drop", {"dataTransfer": page.evaluate_handle(make, [name, data.decode()])})


def test_a_planner_goes_from_a_faulty_timetable_to_a_report_and_files(page, url, client, tmp_path):
    page.goto(url)
    page.get_by_role("link", name="Start one from a timetable").click()
    page.wait_for_load_state()
    drop(page, "winter.csv", TIMETABLE.replace(b"A", b"<b>A") + b"late,B,B,noon,13:00,5\n")
    expect(page.locator("#reading .bad")).to_contain_text(re.compile(r"winter\.csv.*noon"))

    page.get_by_text("More: Reading the timetable").click()
    page.get_by_label("Skip faulty").check()
    expect(page.locator("#reading")).to_contain_text("Ready to plan: 2 trains")
    expect(page.locator("#reading")).to_contain_text("no depots were given")
    page.get_by_label("Name", exact=True).fill(MARKUP)
    page.get_by_label("Route limit, km").fill("900")
    page.get_by_role("button", name="Start the job").click()

    expect(page.locator("#sentence")).to_contain_text("Optimal")
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    for name in ("Problem", "Plan"):
        with page.expect_download() as download:
            page.get_by_role("link", name=f"{name} as JSON").click()
        download.value.save_as(tmp_path / name)
    problem, plan = read_problem(tmp_path / "Problem"), read_plan(tmp_path / "Plan")
    assert (problem.rules.max_distance_km, plan.units, check(problem, plan)) == (900, 1, [])

    page.get_by_role("link", name="Open the report").click()
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    expect(page.locator("body")).to_have_class(re.compile("scripted"))
    assert page.evaluate("origin") == "null"

    page.go_back()
    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Delete").click()
    expect(page.get_by_text("There are no jobs yet")).to_be_visible()


def test_a_running_job_is_watched_reloaded_and_stopped_by_keyboard(page, url, client):
    job = job_in_mid_solve(client)
    page.goto(f"{url}jobs/{job.id}")
    expect(chart(page, "Columns")).to_be_visible()
    page.reload()
    (stop := page.get_by_role("button", name="Stop and keep the plan")).focus()
    expect(chart(page, "Branch nodes")).to_be_visible()
    line = chart(page, "Units").locator("path.best")
    expect(line).not_to_have_attribute("d", line.get_attribute("d"))
    expect(stop).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.locator("#state")).to_have_text("Cancelled")
    job = client.get_job(job.id)
    assert job.state == JOB_STATE_CANCELLED
    assert_checked(job.plan)
    expect(page.locator("#figures b").nth(1)).to_have_text(str(job.plan.units))


def test_the_list_shows_the_queue_follows_it_and_keeps_its_filters(page, url, client):
    first = client.submit_job(endless(), ONE_THREAD, name="long")
    page.goto(url)
    rows = page.locator("tbody tr")
    expect(rows).to_contain_text([re.compile(r"Running.*units", re.DOTALL)])
    client.submit_job(shuttle(2), name=MARKUP)
    expect(rows.first).to_contain_text("Queued place 1")
    page.get_by_label("State").select_option("queued or running")
    page.get_by_label("Name").fill("IMG")
    page.keyboard.press("Enter")
    expect(rows.get_by_role("link")).to_have_text([MARKUP])
    page.reload()
    expect(rows).to_have_count(1)
    client.cancel_job(first.id)
    page.get_by_role("link", name="Show all jobs").click()
    expect(rows.first).to_contain_text("2 units, 1 task optimal")


@pytest.mark.parametrize("width", [340, 1280])
def test_every_page_fits_its_window_and_labels_its_fields(page, url, client, width):
    job = client.submit_job(read_problem(EXAMPLES / "table10-as-printed.json"), ONE_THREAD, name="W" * 200)
    client.wait_for_job(job.id)
    page.set_viewport_size({"width": width, "height": 700})
    for path in ("", "new", "nowhere", f"jobs/{job.id}"):
        page.goto(url + path)
        page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        fields = page.locator("input:not([type=hidden]), select, textarea")
        assert fields.evaluate_all("fields => fields.filter(f => !f.labels.length).map(f => f.name)") == []
    expect(page.locator("#findings")).to_contain_text(re.compile("--derive-empty-runs [0-9].*Why", re.DOTALL))


def test_an_open_page_outlives_its_server_but_not_its_token(page, start, tmp_path):
    (tokens := tmp_path / "tokens").write_text(f"north {NORTH}\n")
    flags = (
        "--web-listen",
        free_address(),
        "--tokens-file",
        tokens,
        "--database",
        f"sqlite:///{tmp_path}/db",
    )
    server = start(*flags)
    with Client(server.address, token=NORTH) as client:
        job = job_in_mid_solve(client)
    page.goto(f"{url_of(server)}jobs/{job.id}")
    page.get_by_label("Token").fill(NORTH)
    page.keyboard.press("Enter")
    expect(chart(page, "Columns")).to_be_visible()
    assert page.evaluate("document.cookie") == ""

    server.kill()
    expect(page.locator("#connection")).to_contain_text("No connection")
    start(*flags)
    expect(page.locator("#facts")).to_contain_text("started 2 times")
    expect(page.locator("#connection")).to_be_empty()

    tokens.write_text("")
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()


def test_a_planner_solves_formations_from_sheets_and_learns_why_seats_are_missing(
    page, url, client, tmp_path
):
    page.goto(f"{url}new")
    page.locator("#input").set_input_files(EXAMPLES / "peaks.csv")
    for summary in page.locator("summary").all():
        summary.click()
    page.locator("#field--unit-types").set_input_files(EXAMPLES / "peaks-types.csv")
    page.locator("#field--depots").set_input_files(EXAMPLES / "peaks-depots.csv")
    page.locator("#field--threads").fill("1")
    expect(page.locator("#reading")).to_contain_text("Ready to plan: 16 trains")
    page.get_by_role("button", name="Start the job").click()

    expect(page.locator("#state")).to_have_text("Succeeded")
    goals = ["Missing seats", "Fleet cost", "Maintenance tasks", "Empty km"]
    expect(page.locator("#figures dt")).to_have_text(["Uncovered trains", *goals, "Gap"])
    expect(page.locator("#findings h3")).to_contain_text(["To seat more", "Why seats are missing"])
    expect(page.locator("#findings")).to_contain_text("--max-units 2")
    expect(chart(page, "Missing seats").last).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("link", name="Plan as JSON").click()
    download.value.save_as(tmp_path / "plan.json")
    plan = read_plan(tmp_path / "plan.json")
    shown = [str(plan.missing_seats), str(plan.fleet_cost)]
    assert page.locator("#figures b").all_inner_texts()[1:3] == shown
    page.goto(url)
    expect(page.locator("tbody tr")).to_contain_text(
        f"{plan.units} units at cost {plan.fleet_cost}, 2 tasks, {plan.missing_seats} seats missing"
    )
