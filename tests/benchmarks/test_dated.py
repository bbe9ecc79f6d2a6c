import sys

from benchmarks import dated
from emuplan_cli.files.json_files import write_message
from tests.benchmarks.test_run import SHUTTLE


def test_a_cyclic_problem_is_put_on_dates_solved_and_repaired(tmp_path, monkeypatch, capsys):
    write_message(tmp_path / "shuttle.json", SHUTTLE)
    monkeypatch.setattr(sys, "argv", ["", str(tmp_path / "shuttle.json"), "--seeds", "1", "--days", "2"])
    assert dated.main() == 0
    header, _, *rows = (line[2:-2].split(" | ") for line in capsys.readouterr().out.splitlines())
    cold, repair = (dict(zip(header, row, strict=True)) for row in rows)
    assert (cold["Uncovered"], cold["Hand-overs missed"]) == ("0", "0")
    assert (repair["Uncovered"], repair["Hand-overs missed"]) == ("2", "1")
