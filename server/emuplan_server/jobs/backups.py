"""Copies of the database of jobs, and putting one back. A copy keeps the format that it was made in."""

import os
import shutil
import sqlite3
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import sqlalchemy as sa

from emuplan_server.jobs import formats, location, tables
from emuplan_server.jobs.database import cause_of, now_micros
from emuplan_server.jobs.presence import any_worker_lives
from emuplan_server.logs import hidden

_SQLITE_MARK, _POSTGRES_MARK = b"SQLite format 3\0", b"PGDMP"
_SQLITE_SUFFIXES = ("-wal", "-shm", "-journal", "")


class BackupError(Exception):
    """Says why nothing was changed."""


def back_up(url: sa.URL, file: Path) -> None:
    """Servers may be running. The file appears whole or not at all, and only its owner can read it."""
    with _explained(url), _draft_beside(file) as draft:
        if url.get_backend_name() == "sqlite":
            source = Path(str(url.database))
            if file.resolve() in _files_of(source):
                raise BackupError(f"{file} is the database itself")
            _copy_sqlite(source, draft)
        else:
            with _connected(url) as connection:
                _require_jobs(connection, location.describe(url))
            _run_tool("pg_dump", url, "--format=custom", "--no-owner", f"--file={draft}")
        _put_in_place(draft, file)


def restore(url: sa.URL, file: Path) -> Path | None:
    """Replaces all jobs by those of the backup. Gives the place to which an SQLite database was moved."""
    is_sqlite = url.get_backend_name() == "sqlite"
    with _explained(url):
        with file.open("rb") as stream:
            if not stream.read(16).startswith(_SQLITE_MARK if is_sqlite else _POSTGRES_MARK):
                kind = "an SQLite" if is_sqlite else "a PostgreSQL"
                raise BackupError(f"{file} is not a backup of {kind} database")
        if any_worker_lives(url):
            raise BackupError(f"a server is using {location.describe(url)}; stop all of them first")
        if is_sqlite:
            return _restore_sqlite(url, file)
        _restore_postgres(url, file)
        return None


def _restore_sqlite(url: sa.URL, file: Path) -> Path | None:
    target = Path(str(url.database))
    target.parent.mkdir(parents=True, exist_ok=True)
    with _draft_beside(target) as draft:
        _copy_sqlite(file, draft)
        _note_restore(url.set(database=str(draft)))
        aside = None
        # The old write-ahead log would be played into the new file, so it leaves with its database.
        if old_files := [path for path in _files_of(target) if path.exists()]:
            prefix = f"{target.name}.replaced-{time.strftime('%Y%m%d')}-"
            aside = Path(tempfile.mkdtemp(prefix=prefix, dir=target.parent))
            owner = old_files[-1].stat()
            with suppress(PermissionError):  # only root can restore for another user
                os.chown(draft, owner.st_uid, owner.st_gid)
            for path in old_files:
                path.rename(aside / path.name)
        _put_in_place(draft, target)
        return aside


def _restore_postgres(url: sa.URL, file: Path) -> None:
    with tempfile.NamedTemporaryFile(suffix=".sql") as script:
        _run_tool("pg_restore", None, "--no-owner", f"--file={script.name}", str(file.resolve()))
        if not any(line.startswith(b"CREATE TABLE") and b".emuplan_format " in line for line in script):
            raise BackupError(f"{file} holds no jobs of emuplan")
        # All of ours goes first, also what a later format has added, and all in one transaction.
        drop = f"DROP SCHEMA IF EXISTS dbos CASCADE; DROP TABLE IF EXISTS {', '.join(tables.metadata.tables)}"
        steps = "--single-transaction", "--set=ON_ERROR_STOP=1", f"--command={drop}", f"--file={script.name}"
        _run_tool("psql", url, "--no-psqlrc", *steps)
        _note_restore(url)


def _copy_sqlite(source: Path, copy: Path) -> None:
    """Unlike a copy of the file, this includes what is still in the write-ahead log."""
    if not source.is_file():
        raise BackupError(f"there is no database {source}")
    try:
        with (
            closing(sqlite3.connect(f"{source.resolve().as_uri()}?mode=ro", uri=True, timeout=30)) as reading,
            closing(sqlite3.connect(copy)) as writing,
        ):
            reading.backup(writing)
            writing.execute("PRAGMA journal_mode=DELETE")
            (verdict,) = writing.execute("PRAGMA integrity_check(1)").fetchone()
    except sqlite3.Error as error:
        raise BackupError(f"{source} cannot be copied: {error}") from None
    if verdict != "ok":
        raise BackupError(f"{source} is damaged: {verdict}")
    with _connected(sa.URL.create("sqlite", database=str(copy))) as connection:
        _require_jobs(connection, str(source))


def _require_jobs(connection: sa.Connection, name: str) -> None:
    try:
        if formats.stored_format(connection) is None:
            raise BackupError(f"{name} holds no jobs of emuplan")
    except formats.UnknownFormatError as error:
        raise BackupError(f"{name} {error}") from None


def _note_restore(url: sa.URL) -> None:
    """So that servers know why a watcher may be ahead of its job."""
    with _connected(url) as connection:
        tables.restores.create(connection, checkfirst=True)
        connection.execute(tables.restores.insert().values(micros=now_micros()))


def _run_tool(name: str, url: sa.URL | None, *arguments: str) -> None:
    if not (program := shutil.which(name)):
        raise BackupError(f"{name} is not on the PATH; install PostgreSQL's client programs")
    environment = dict(os.environ)
    if url is not None:
        # Other users of the machine can read arguments, but not the environment.
        if password := url.password or url.query.get("password"):
            environment["PGPASSWORD"] = str(password)
        query = {key: value for key, value in url.query.items() if key != "password"}
        plain = sa.URL.create("postgresql", url.username, None, url.host, url.port, url.database, query)
        arguments = ("--no-password", f"--dbname={str(plain).replace('+', '%20')}", *arguments)
    done = subprocess.run([program, *arguments], env=environment, capture_output=True, text=True)
    if done.returncode:
        raise BackupError(f"{name} failed: {' '.join(done.stderr.split())}")


def _files_of(database: Path) -> list[Path]:
    return [Path(f"{database}{suffix}") for suffix in _SQLITE_SUFFIXES]


@contextmanager
def _connected(url: sa.URL) -> Iterator[sa.Connection]:
    with sa.create_engine(url, poolclass=sa.NullPool).begin() as connection:
        yield connection


@contextmanager
def _draft_beside(file: Path) -> Iterator[Path]:
    if not file.parent.is_dir() or (file.exists() and not file.is_file()):
        raise BackupError(f"{file} is not a file in a folder that exists")
    descriptor, name = tempfile.mkstemp(prefix=f".{file.name}.", dir=file.parent)
    os.close(descriptor)
    try:
        yield Path(name)
    finally:
        for path in _files_of(Path(name)):
            path.unlink(missing_ok=True)


def _put_in_place(draft: Path, file: Path) -> None:
    _flush(draft)
    draft.replace(file)
    _flush(file.parent)


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def _explained(url: sa.URL) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BackupError(f"{error.filename}: {error.strerror}") from None
    except sa.exc.SQLAlchemyError as error:
        cause = hidden(cause_of(error), location.secrets_of(url))
        raise BackupError(f"cannot use the database {location.describe(url)}: {cause}") from None
