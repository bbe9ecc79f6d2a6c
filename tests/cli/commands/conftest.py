import json

import pytest
from google.protobuf.json_format import MessageToJson

from benchmarks.load.servers import ServerProcess
from benchmarks.problems.network import generate_network
from emuplan_cli.main import main


@pytest.fixture
def emuplan(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder, requires its exit status, and gives what it printed."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments, status=0):
        found = main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        assert found == status, printed
        return printed

    return command


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """The flags that reach a running server."""
    # The limit ends the search of a test that fails before it cancels.
    with ServerProcess(tmp_path_factory.mktemp("server"), "--max-solve-seconds", 60) as server:
        yield ["--server", server.address]


@pytest.fixture
def shuttle(tmp_path):
    """Writes a problem of one unit that goes out and back, with further trains if given."""

    def write(*further_trains, name="shuttle.json"):
        fields = ("id", "origin", "destination", "departure", "arrival")
        rows = [("out", "A", "B", "08:00", "09:00"), ("back", "B", "A", "10:00", "11:00"), *further_trains]
        trains = [dict(zip(fields, row, strict=True), distance_km=100) for row in rows]
        problem = {"timetable": {"trains": trains}, "depots": [{"id": "D", "access": [{"station": "A"}]}]}
        (path := tmp_path / name).write_text(json.dumps(problem))
        return path

    return write


@pytest.fixture(scope="session")
def long_search(tmp_path_factory):
    """A problem with a first plan at once, and minutes from its proof."""
    path = tmp_path_factory.mktemp("long") / "network.json"
    path.write_text(MessageToJson(generate_network(2000, seed=0)))
    return path
