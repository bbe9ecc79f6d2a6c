"""`emuplan backup` and `emuplan restore`, with each of the two databases."""

import os
import sqlite3
from contextlib import closing

import pytest

from benchmarks.load.servers import free_address, wait_until
from emuplan.v1 import jobs_pb2
from emuplan_cli.main import main
from emuplan_client import Client, NotFoundError
from emuplan_server.jobs import location
from emuplan_server.jobs.database import Database
from tests.server.harness import assert_checked, counts, job_in_mid_solve, latest_solver, paused
from tests.server.problems import shuttle


@pytest.fixture
def emuplan(capsys, monkeypatch, database):
    monkeypatch.setenv("PATH", str(database.bin_path), prepend=os.pathsep)

    def command(name, file, url, status=0):
        found, printed = main([name, str(file), "--database", url]), capsys.readouterr()
        assert found == status, printed
        return printed.err

    return command


def prepared(url):
    with closing(Database(location.parse_url(url))) as database:
        database.prepare()
    return url


def test_a_restore_after_a_crash_brings_back_the_backup_and_keeps_its_watchers(
    start, emuplan, any_database, tmp_path
):
    flags = ("--database", any_database, "--listen", free_address())
    server, backup = start(*flags), tmp_path / "backup"
    with Client(server.address) as client:
        kept = client.submit_job(shuttle(), name="kept")
        client.wait_for_job(kept.id)
        running = job_in_mid_solve(client)
        emuplan("backup", backup, any_database)
        assert backup.stat().st_mode & 0o777 == 0o600

        with paused(latest_solver(server)):
            client.delete_job(kept.id)
            later = client.submit_job(shuttle())
            client.wait_for_job(later.id)
        watch, now = client.watch_job(running.id), client.get_job(running.id).progress.elapsed_seconds
        seen = next(event.number for event in watch if event.progress.elapsed_seconds > now + 3)
        assert "stop all of them" in emuplan("restore", backup, any_database, status=1)
        server.kill()
        wait_until(lambda: main(["restore", str(backup), "--database", any_database]) == 0, "the restore", 10)

        assert start(*flags).address
        with Client(server.address) as client_after:
            assert client_after.get_job(kept.id).plan.units == 1
            with pytest.raises(NotFoundError):
                client_after.get_job(later.id)
            client_after.cancel_job(running.id)
            rest, whole = list(watch), list(client_after.watch_job(running.id))
            (end,) = client_after.watch_job(running.id, after_event=10_000)
    assert [event.number for event in rest] == list(range(seen + 1, seen + 1 + len(rest)))
    assert [event.number for event in whole] == list(range(1, len(whole) + 1))
    assert rest[-1].ended == whole[-1].ended == end.ended
    assert end.ended.state == jobs_pb2.JOB_STATE_CANCELLED
    assert counts(end.ended.plan) <= counts(running.plan)
    assert_checked(end.ended.plan)


def test_a_file_that_is_no_whole_backup_changes_nothing(emuplan, any_database, tmp_path):
    backup, faulty = tmp_path / "backup", tmp_path / "faulty"
    emuplan("backup", backup, any_database, status=1)
    assert not list(tmp_path.iterdir())
    emuplan("backup", backup, prepared(any_database))
    assert "No such file" in emuplan("restore", faulty, any_database, status=1)
    for content in (b"", b"some notes\n", backup.read_bytes()[: backup.stat().st_size // 2]):
        faulty.write_bytes(content)
        assert "unexpected" not in emuplan("restore", faulty, any_database, status=1)
    emuplan("backup", backup, any_database)
    assert not list(tmp_path.glob("*.replaced-*"))


def test_a_damaged_sqlite_database_is_set_aside_and_never_overwritten(emuplan, tmp_path):
    path, backup = tmp_path / "jobs.db", tmp_path / "backup"
    url = prepared(f"sqlite:///{path}")
    assert "the database itself" in emuplan("backup", path, url, status=1)
    emuplan("backup", backup, url)
    with closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.execute("CREATE TABLE notes (text)")
    assert "holds no jobs" in emuplan("restore", tmp_path / "other.db", url, status=1)
    path.write_text("damaged")
    said = emuplan("restore", backup, url)
    (aside,) = tmp_path.glob("jobs.db.replaced-*")
    assert str(aside) in said
    assert (aside / "jobs.db").read_text() == "damaged"
    assert path.stat().st_mode & 0o777 == 0o600
    prepared(url)
