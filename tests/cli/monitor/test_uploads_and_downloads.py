import io
import re

import openpyxl
import pytest

from emuplan_cli.monitor.pages.downloads import DOWNLOADS
from tests.cli.monitor.visitors import TIMETABLE, ask, upload, url_of
from tests.programs import EXAMPLES
from tests.server.harness import job_in_mid_solve
from tests.server.problems import shuttle

MANY_TRAINS = TIMETABLE + b"".join(b"t%d,A,B,08:00,09:00,100\n" % k for k in range(1000))


@pytest.mark.parametrize(
    ("fields", "file", "fault"),
    [
        ({"--max-hours": "long"}, {}, "--max-hours: invalid float"),
        ({"--trains": "--"}, {}, "--trains: -- is not a value"),
        ({"priority": "500"}, {}, "priority: must be from -100 to 100"),
        ({}, {"name": ""}, "choose a timetable"),
        ({}, {"name": "../../-a<b>.xlsx", "data": b"PK\x03\x04 broken"}, "<li>a&lt;b&gt;.xlsx: "),
        ({}, {"data": MANY_TRAINS}, "timetable.trains: "),
    ],
    ids=["rule", "dashes", "priority", "no file", "broken file", "past the server's limit"],
)
def test_a_fault_is_named_and_starts_nothing(url, client, fields, file, fault):
    answer = upload(url, {"action": "start", **fields}, **file)
    assert (answer.status, list(client.list_jobs())) == (422, [])
    assert fault in answer.text


def test_no_text_in_the_form_names_a_file_on_the_monitors_machine(url, tmp_path):
    (depots := tmp_path / "depots.csv").write_text("depot,station\nshed,A\n")
    answer = upload(url, {"--depots": depots, "--trains": f"*\n--depots={depots}"})
    assert "no depots were given" in answer.text


def test_warnings_are_shown_before_a_job_starts_and_a_form_sent_twice_starts_one(url, client):
    form, data = {"action": "start", "form_id": "1"}, (EXAMPLES / "table11.csv").read_bytes()
    answer = upload(url, form, data=data)
    assert "Read the warnings" in answer.text
    assert list(client.list_jobs()) == []
    form["seen"] = re.search(r'name="seen" value="(\w+)"', answer.text)[1]
    places = {upload(url, form, data=data).headers["location"] for _ in range(2)}
    (job,) = client.list_jobs()
    assert (places, job.name) == ({f"/jobs/{job.id}"}, "trains")


def test_an_import_past_its_memory_is_ended_and_the_monitor_goes_on(server, start_apart):
    monitor = start_apart(server.address, "--web-memory-mb", 5)
    assert "more than the 5 MB of --web-memory-mb" in upload(url_of(monitor)).text
    assert monitor.children() == []
    assert ask(url_of(monitor)).status == 200


def test_every_download_holds_the_plan(url, client):
    job = client.submit_job(shuttle(), name='a "b"/c 京')
    client.wait_for_job(job.id)
    for name in DOWNLOADS:
        answer = ask(f"{url}jobs/{job.id}/{name}")
        assert answer.headers.get_filename() == f"a-b-c-京-{name}"
        if name.endswith(".xlsx"):
            sheets = openpyxl.load_workbook(io.BytesIO(answer.body))
            assert any("back0" in row for sheet in sheets for row in sheet.values)
        else:
            assert ("shed" if name == "by-depot.csv" else "back0") in answer.text


def test_a_job_without_a_plan_offers_only_its_problem(url, client):
    job_in_mid_solve(client)
    job = f"{url}jobs/{client.submit_job(shuttle()).id}"
    assert "Place 1 in the queue" in ask(job).text
    assert [ask(f"{job}/{name}").status for name in ("problem.json", "report", "other")] == [200, 404, 404]


def test_the_workbook_to_fill_in_is_offered(url):
    assert "Timetable" in openpyxl.load_workbook(io.BytesIO(ask(f"{url}template.xlsx").body)).sheetnames


def test_a_job_keeps_the_blocks_and_its_page_has_the_goals_of_changes_and_buffer(url, client):
    data = TIMETABLE.replace(b"km\n", b"km,block\n").replace(b"100\n", b"100,x\n")
    answer = upload(url, {"action": "start", "--keep-blocks": "on", "--buffer": "50"}, data=data)
    *_, last = client.watch_job(answer.headers["location"].removeprefix("/jobs/"))
    assert last.ended.plan.changes.kept_connections == 1
    page = ask(f"{url}jobs/{last.ended.id}").text
    assert "<dt>Dropped connections</dt><dd><b>0</b>" in page
    assert "<dt>Buffer shortfall, min</dt><dd><b>5</b>" in page


def test_a_dated_problem_is_read_from_a_workbook_and_the_forms_dates(url):
    workbook = openpyxl.Workbook()
    for title, text in {"Timetable": TIMETABLE.decode(), "Units": "unit,depot\nU,A"}.items():
        sheet = workbook.create_sheet(title)
        for line in text.splitlines():
            sheet.append(line.split(","))
    workbook.save(data := io.BytesIO())
    answer = upload(url, {"--date": "2026-03-02", "--days": "3"}, name="w.xlsx", data=data.getvalue())
    assert "The plan is for 1 unit on 3 days from 2026-03-02." in answer.text
