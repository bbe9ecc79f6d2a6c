import zipfile

import openpyxl
import pytest

from emuplan_cli.files.json_files import read_problem
from emuplan_cli.main import main


class Importer:
    """Runs `emuplan import` in a folder of its own. `said` is the last run's standard error."""

    def __init__(self, folder, capsys):
        self.folder, self.capsys, self.said = folder, capsys, ""

    def write(self, name, content):
        """Writes text, bytes, a workbook ({sheet: rows}) or a feed ({file: text})."""
        path = self.folder / name
        if isinstance(content, dict) and path.suffix == ".xlsx":
            workbook = openpyxl.Workbook()
            workbook.remove(workbook.active)
            for title, rows in content.items():
                sheet = workbook.create_sheet(title)
                for row in rows:
                    sheet.append(row.split(",") if isinstance(row, str) else row)
            workbook.save(path)
        elif isinstance(content, dict):
            with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
                for member, text in content.items():
                    archive.writestr(member, text)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    def problem(self, source, *flags):
        assert self._run(source, flags) == 0, self.said
        return read_problem(self.folder / "out.json")

    def trains(self, source, *flags):
        """By id."""
        return {train.id: train for train in self.problem(source, *flags).timetable.trains}

    def runs(self, source, *flags):
        """The id, places, times and km of each train."""
        trains = self.problem(source, *flags).timetable.trains
        return [(t.id, t.origin, t.destination, t.departure, t.arrival, t.distance_km) for t in trains]

    def through(self, source, *flags):
        pairs = self.problem(source, *flags).through_connections
        return [(pair.from_train, pair.to_train) for pair in pairs]

    def faults(self, source, *flags):
        """The error lines of a run that must be refused as bad input, and write nothing."""
        assert self._run(source, flags) == 2, self.said
        assert not (self.folder / "out.json").exists()
        return [line.removeprefix("error: ") for line in self.said.splitlines() if line.startswith("error: ")]

    def _run(self, source, flags):
        """A source with a line break is the content of t.csv."""
        if isinstance(source, bytes) or "\n" in str(source):
            source = self.write("t.csv", source)
        (self.folder / "out.json").unlink(missing_ok=True)
        status = main(["import", str(source), *flags, "--out", "out.json"])
        self.said = self.capsys.readouterr().err
        return status


@pytest.fixture
def importer(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EMUPLAN_TRACEBACK", "1")
    return Importer(tmp_path, capsys)
