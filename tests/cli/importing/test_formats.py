"""Packed files, formats that are not read, flags that do not apply, and the importer without a terminal."""

import gzip
import io
import json
import tarfile
from pathlib import Path

import pytest

from emuplan_cli.console.errors import InputError
from emuplan_cli.importing import limits
from emuplan_cli.importing.options import ImportOptions
from emuplan_cli.importing.reading import import_problem

FIELD = Path(__file__).parent / "field"
CSV = "train,from,to,dep,arr,km\n1,A,B,8:00,9:00,50\n"
TRAIN = {"id": "1", "origin": "A", "destination": "B", "departure": "08:00", "arrival": "09:00"}
JSON = json.dumps({"timetable": {"trains": [TRAIN | {"distanceKm": 50}]}})


@pytest.mark.parametrize(("name", "text"), [("t.csv.gz", CSV), ("t.csv", CSV), ("p.json.gz", JSON)])
def test_a_gzipped_file_reads_like_a_plain_one(importer, name, text):
    packed = importer.write(name, gzip.compress(text.encode("utf-16")))
    assert importer.runs(packed) == [("1", "A", "B", "08:00", "09:00", 50)]


def test_a_gzipped_file_keeps_to_the_limits(importer, monkeypatch):
    assert "200 times its packed size" in importer.faults(gzip.compress(b"x" * 21 * limits.MEBIBYTE))[0]
    assert "damaged gzip" in importer.faults(gzip.compress(CSV.encode())[:-9])[0]
    monkeypatch.setattr(limits, "SPREADSHEET_BYTES", limits.MEBIBYTE)
    assert "past the limit of 1 MiB" in importer.faults(gzip.compress(b"x" * (limits.MEBIBYTE + 1)))[0]


def tar_of_a_file():
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("stops.txt"))
    return packed.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("t.xml", '<?xml version="1.0"?>\n<railML version="3.2">'.encode("utf-16"), "is railML"),
        ("t.xml", "<!-- export -->\n<n:PublicationDelivery>", "is NeTEx"),
        ("t.xml", "<?xml?><TransXChange>", "is TransXChange"),
        ("t.xml", "<?xml?><plan>", "is XML, which is not read"),
        (
            "t.xml",
            '<?xml?><Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">',
            "save it as XLSX",
        ),
        ("t.cif", "HDTPS.UDFROC1.PD260304", "is a CIF timetable"),
        ("t.oud", "FileType=OuDia.1.02", "is an OuDia diagram"),
        ("t.tar.gz", tar_of_a_file(), "a tar archive; unpack it"),
        ("t.zip", {"BAHNHOF": "", "FPLAN": ""}, "is HAFAS raw data"),
        ("t.zip", {"lines/1.xml": "<PublicationDelivery>"}, "is NeTEx"),
        ("t.railmlx", {"t.railml": "<railml>"}, "is railML"),
        ("t.zip", {"trains.csv": CSV}, "name a file of it (trains.csv)"),
        ("t.docx", {"word/document.xml": ""}, "a Word document"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_known_format_is_named(importer, name, content, cause):
    (fault,) = importer.faults(importer.write(name, content))
    assert cause in fault


REFUSED_BY = {
    "--date 2026-03-04": "json qetrc",
    "--sheet t": "json qetrc gtfs",
    "--column origin=B": "json qetrc gtfs",
    "--column sequence=A": "json qetrc gtfs csv xlsx",
    "--column depots.station=B": "json qetrc gtfs csv xlsx",
    "--encoding gbk": "json qetrc xlsx",
    "--decimal point": "json qetrc gtfs",
    "--times minutes": "json qetrc gtfs csv xlsx",
    "--legs keep": "json qetrc gtfs csv xlsx",
    "--distance-unit mi": "json qetrc gtfs",
    "--no-through": "json qetrc",
    "--cut-to-line": "json gtfs csv xlsx",
    "--route-type rail": "json qetrc csv xlsx",
    "--route L": "json qetrc csv xlsx",
    "--fleet-per-route": "json qetrc csv xlsx",
    "--merge-copies": "",
}


@pytest.mark.parametrize("kind", ["json", "qetrc", "gtfs", "csv", "xlsx"])
def test_a_flag_that_would_do_nothing_is_refused(importer, kind):
    source = {
        "json": [importer.write("p.json", JSON)],
        "qetrc": [FIELD / "diagram.pyetgr"],
        "gtfs": [FIELD / "gtfs-through-block", "--date", "2026-03-04"],
        "csv": [CSV],
        "xlsx": [importer.write("t.xlsx", {"t": CSV.splitlines()})],
    }[kind]
    for flag, kinds in REFUSED_BY.items():
        if kind in kinds.split():
            fault = importer.faults(*source, *flag.split())[0]
            assert fault.startswith(flag.split()[0]) and "does not apply" in fault
        else:
            importer.problem(*source, *flag.split())


def test_flags_about_tables_apply_once_there_is_one(importer):
    depots = importer.write("d.csv", "depot;Bahnhof;km\nDépôt;A;1,500\n".encode("cp1252"))
    flags = ("--column", "depots.station=Bahnhof", "--encoding", "cp1252", "--decimal", "comma")
    (depot,) = importer.problem(importer.write("p.json", JSON), "--depots", depots, *flags).depots
    assert (depot.id, depot.access[0].distance_km) == ("Dépôt", 1.5)


def test_limits_are_not_silently_ignored_without_maintenance(importer):
    rules = importer.write("r.csv", "rule,value\nmode,none\nmax_distance_km,5000\n")
    for mode in (("--mode", "none"), ("--rules", rules)):
        assert importer.faults(CSV, *mode, "--max-hours", "72")[0].startswith("--max-hours does not apply")
    importer.problem(CSV, "--rules", rules)
    assert "these rules of the input are not used: max_distance_km" in importer.said


def test_a_number_that_json_leaves_out_is_warned_of(importer):
    trains = [TRAIN, TRAIN | {"id": "2", "distance_km": 0}]
    document = {"timetable": {"trains": trains}, "emptyRuns": [{"origin": "B", "destination": "A"}]}
    importer.problem(importer.write("p.json", json.dumps(document)))
    assert "distance_km is missing, and counts as 0, for 1 train: 1\n" in importer.said
    assert "minutes is missing, and counts as 0, for 1 empty run: B - A" in importer.said


def test_a_caller_gets_the_messages_and_nothing_is_printed(capsys):
    notes, warnings = [], []
    options = ImportOptions(rules={"turnaround_minutes": 5, "maintenance_mode": "none"})
    problem = import_problem(FIELD / "code-and-name.csv", options, note=notes.append, warn=warnings.append)
    assert (len(problem.timetable.trains), problem.rules.turnaround_minutes) == (2, 5)
    assert ("no depots were given" in notes[-1], len(warnings)) == (True, 1)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    "options",
    [{"encoding": "rot13"}, {"distance_unit": "yd"}, {"rules": {"speed": 1}}, {"rules": {"max_hours": "x"}}],
)
def test_a_callers_wrong_option_is_bad_input(options):
    with pytest.raises(InputError):
        import_problem(FIELD / "row-a-leg.csv", ImportOptions(**options), note=print, warn=print)
