"""`emuplan report` and `emuplan export`."""

import csv
import io
import zipfile
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import pytest

from emuplan_cli.files.json_files import read_plan, read_problem, write_message
from tests.cli.small_plans import two_fleets

FILES = ("problem.json", "plan.json")


@pytest.fixture(autouse=True)
def small_plan(emuplan):
    for name, message in zip(FILES, two_fleets(), strict=True):
        write_message(Path(name), message)


def test_a_sound_plan_is_reported_and_exported(emuplan):
    emuplan("report", *FILES, "--out", "plan.html", "--title", "Winter", "--line", "C", "A")
    page = Path("plan.html").read_text(encoding="utf-8")
    assert "<h1>Winter</h1>" in page
    assert '<option value="0">C – A</option>' in page
    assert emuplan("export", *FILES, "--out", "-", "--by", "depot").out.startswith("\ufeffDepot,Day,")


def test_a_plan_that_fails_the_check_gets_a_warning_page_and_no_export(emuplan):
    Path("plan.json").write_text(Path("plan.json").read_text().replace('"units": 2', '"units": 1'))
    assert "fails the check" in emuplan("report", *FILES, "--out", "plan.html", status=1).err
    assert "This plan fails the check" in Path("plan.html").read_text(encoding="utf-8")
    assert "not ready until" in emuplan("export", *FILES, "--out", "plan.xlsx", status=1).err
    assert not Path("plan.xlsx").exists()


@pytest.mark.parametrize(
    ("command", "flags", "cause"),
    [
        ("report", "--out plan.json", "would overwrite an input"),
        ("report", "--out r.html --line A Q", "no train starts or ends at 'Q'"),
        ("report", "--out r.html --line A B A", "names a station twice"),
        ("export", "--out plan.pdf", "must end in .xlsx, .csv, or .zip"),
        ("export", "--out missing/plan.csv", "its folder does not exist"),
        ("export", "--out feed.zip", "needs the feed that was imported"),
        ("export", "--out plan.xlsx --by train", "a workbook has them all"),
        ("export", "--out plan.csv --date 2025-01-06", "are for a copy of the feed"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(emuplan, command, flags, cause):
    assert cause in emuplan(command, *FILES, *flags.split(), status=2).err
    assert {path.name for path in Path().iterdir()} == set(FILES)


def test_a_real_feed_comes_back_with_blocks_that_units_can_run(emuplan, shared):
    feed, date = shared / "gtfs" / "caltrain.zip", ("--date", "2023-10-18")
    chosen = (*date, "--trains", "10[1-8]", "--derive-empty-runs", 120)
    emuplan("import", feed, *chosen, "--out", "problem.json")
    emuplan("solve", feed, *chosen, "--out", "plan.json", "--export", "direct.zip")
    emuplan("export", *FILES, "--feed", feed, *date, "--out", "copy.zip")

    with zipfile.ZipFile("copy.zip") as archive, zipfile.ZipFile("direct.zip") as direct:
        assert archive.read("trips.txt") == direct.read("trips.txt")
        trips = list(csv.DictReader(io.StringIO(archive.read("trips.txt").decode())))
    block_of = {trip["trip_id"]: trip["block_id"] for trip in trips}
    blocks = defaultdict(list)
    for train in read_problem(Path("problem.json")).timetable.trains:
        blocks[block_of[train.id]].append((train.departure, train.arrival))
    assert "" not in blocks
    assert len(blocks) <= read_plan(Path("plan.json")).units
    assert all(a[1] < b[0] for times in blocks.values() for a, b in pairwise(sorted(times)))
