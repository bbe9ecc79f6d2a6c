"""Which workers live. Each holds a lock named after it, which the system frees when it dies."""

import fcntl
import os
from typing import Protocol

import sqlalchemy as sa

from emuplan_server.jobs.database import Database, lock_key


class Presence(Protocol):
    def renew(self) -> None:
        """Holds this worker's lock, taking it again if it was lost. Raises in an outage."""

    def is_absent(self, worker_id: str) -> bool: ...

    def close(self) -> None: ...


def presence_in(database: Database, worker_id: str) -> Presence:
    if database.is_sqlite:
        return _FilePresence(_lock_file(database.url), worker_id)
    return _PostgresPresence(database.engine, worker_id)


def any_worker_lives(url: sa.URL) -> bool:
    if url.get_backend_name() != "sqlite":
        held = "SELECT 1 FROM pg_locks JOIN pg_database d ON d.oid = database WHERE locktype = 'advisory'"
        with sa.create_engine(url, poolclass=sa.NullPool).connect() as connection:
            return bool(connection.scalar(sa.text(f"{held} AND datname = current_database()")))
    # The file is not made here, where it might get another owner than the server's.
    if os.path.exists(_lock_file(url)):
        with open(_lock_file(url), "ab") as file:
            try:
                fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                return True
    return False


def _lock_file(url: sa.URL) -> str:
    return f"{url.database}-workers"


class _FilePresence:
    """Each worker locks one byte of an empty file."""

    def __init__(self, path: str, worker_id: str) -> None:
        self._file = open(path, "ab")  # noqa: SIM115
        self._worker_id = worker_id

    def renew(self) -> None:
        fcntl.lockf(self._file, fcntl.LOCK_EX, 1, lock_key(self._worker_id))

    def is_absent(self, worker_id: str) -> bool:
        try:
            fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, lock_key(worker_id))
        except (BlockingIOError, PermissionError):
            return False
        fcntl.lockf(self._file, fcntl.LOCK_UN, 1, lock_key(worker_id))
        return True

    def close(self) -> None:
        self._file.close()


class _PostgresPresence:
    """Each worker holds an advisory lock in a session of its own."""

    def __init__(self, engine: sa.Engine, worker_id: str) -> None:
        self._engine, self._worker_id = engine, worker_id
        self._session: sa.Connection | None = None

    def renew(self) -> None:
        try:
            if self._session is None:
                self._session = self._engine.connect().execution_options(isolation_level="AUTOCOMMIT")
                # So a worker that is frozen or cut off loses its lock as a dead one does.
                self._session.exec_driver_sql("SET idle_session_timeout = '20s'")
                self._session.execute(sa.select(sa.func.pg_advisory_lock(lock_key(self._worker_id))))
            self._session.exec_driver_sql("SELECT 1")
        except sa.exc.SQLAlchemyError:
            self.close()
            raise

    def is_absent(self, worker_id: str) -> bool:
        # Shared, so that two workers who look at once do not take each other for the absent one.
        look = sa.select(sa.func.pg_try_advisory_xact_lock_shared(lock_key(worker_id)))
        return self._session is not None and bool(self._session.scalar(look))

    def close(self) -> None:
        if self._session is not None:
            self._session.invalidate()
            self._session.close()
            self._session = None
