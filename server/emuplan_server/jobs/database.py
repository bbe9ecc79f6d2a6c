"""The connection to SQLite or PostgreSQL, and the few things in which the two differ."""

import asyncio
import contextvars
import hashlib
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

import sqlalchemy as sa
import structlog
from dbos import DBOS
from dbos import error as dbos_errors

from emuplan_server.errors import Reason, ServiceError, StartError
from emuplan_server.jobs import tables
from emuplan_server.jobs.location import describe, secrets_of
from emuplan_server.logs import hidden

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

OUTAGES = (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.InternalError, sa.exc.TimeoutError)
START_FAULTS = (sa.exc.SQLAlchemyError, dbos_errors.DBOSException, OSError)
_THREADS = 6
_PATIENCE_AT_START_SECONDS = 10

log = structlog.get_logger()


class Database:
    def __init__(self, url: sa.URL) -> None:
        self.url = url
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.engine = sa.create_engine(
            url, pool_size=_THREADS, max_overflow=8, pool_timeout=10, pool_pre_ping=True, hide_parameters=True
        )
        sa.event.listen(self.engine, "connect", _set_up_sqlite if self.is_sqlite else _set_up_postgres)
        self._threads = ThreadPoolExecutor(_THREADS, thread_name_prefix="database")

    def prepare(self) -> None:
        """Creates what is missing. A PostgreSQL that is starting beside this server gets a moment."""
        deadline = time.monotonic() + (0 if self.is_sqlite else _PATIENCE_AT_START_SECONDS)
        while True:
            try:
                return self._create_tables()
            except START_FAULTS as error:
                if time.monotonic() >= deadline:
                    raise self.unusable(error) from None
            time.sleep(1)

    def unusable(self, error: Exception) -> StartError:
        cause = hidden(cause_of(error), secrets_of(self.url))
        return StartError(f"cannot use the database {describe(self.url)}: {cause}")

    async def run(
        self,
        work: Callable[Concatenate[sa.Connection, Arguments], Result],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Result:
        """Does `work` as one transaction, off the event loop."""

        def transaction() -> Result:
            with self.engine.begin() as connection:
                return work(connection, *args, **kwargs)

        try:
            return await asyncio.wrap_future(
                self._threads.submit(contextvars.copy_context().run, transaction)
            )
        except OUTAGES as error:
            log.debug("database call failed", error=cause_of(error))
            raise ServiceError(Reason.DATABASE_UNAVAILABLE, "the database of jobs does not answer") from error

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self.engine.dispose()

    def _create_tables(self) -> None:
        if self.is_sqlite:
            path = Path(str(self.url.database))
            path.parent.mkdir(parents=True, exist_ok=True)
            if not path.exists():
                path.touch(mode=0o600)
            with self.engine.connect() as connection:
                # Readers then never wait for a writer.
                connection.exec_driver_sql("PRAGMA journal_mode=WAL")
        DBOS.migrate(self.url.render_as_string(hide_password=False))
        with self.engine.begin() as connection:
            lock_out_others(connection, "tables")
            tables.stored_format.create(connection, checkfirst=True)
            version = connection.scalar(sa.select(tables.stored_format.c.version))
            if version is None:
                tables.metadata.create_all(connection)
                connection.execute(tables.stored_format.insert().values(version=tables.FORMAT))
            elif version != tables.FORMAT:
                raise StartError(
                    f"the database {describe(self.url)} holds jobs in format {version}, and this emuplan "
                    f"reads format {tables.FORMAT}; use the release that wrote it, or a later one"
                )


def lock_out_others(connection: sa.Connection, name: str) -> None:
    """Transactions that begin with this, under the same name, run one after the other."""
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    else:
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(lock_key(name))))


def lock_key(name: str) -> int:
    return int.from_bytes(hashlib.sha256(f"emuplan:{name}".encode()).digest()[:7])


def cause_of(error: BaseException) -> str:
    return " ".join(str(getattr(error, "orig", None) or error).split())


def now_micros() -> int:
    return time.time_ns() // 1000


def _set_up_sqlite(connection: Any, record: object) -> None:
    connection.isolation_level = "IMMEDIATE"
    for pragma in ("busy_timeout=30000", "foreign_keys=ON", "synchronous=FULL"):
        connection.execute(f"PRAGMA {pragma}")


def _set_up_postgres(connection: Any, record: object) -> None:
    # A worker that freezes within a transaction must not keep a job's row from its successor.
    connection.execute("SET idle_in_transaction_session_timeout = '20s'")
    connection.commit()
