"""The connection to SQLite or PostgreSQL, and the few things in which the two differ."""

import asyncio
import contextvars
import hashlib
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

import sqlalchemy as sa
import structlog
from dbos import DBOS
from dbos import error as dbos_errors

from emuplan_server import metrics
from emuplan_server.errors import Reason, ServiceError, StartError
from emuplan_server.jobs import formats, tables
from emuplan_server.jobs.location import describe, secrets_of
from emuplan_server.logs import hidden

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

OUTAGES = (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.InternalError, sa.exc.TimeoutError)
START_FAULTS = (sa.exc.SQLAlchemyError, dbos_errors.DBOSException, OSError)
_THREADS = 6
_PATIENCE_AT_START_SECONDS = 10
_RETRY_SECONDS = 0.5
_READ_ONLY = "25006"  # an SQLSTATE

log = structlog.get_logger()


class Database:
    def __init__(self, url: sa.URL) -> None:
        self.url = url
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.usable = threading.Event()
        """Clear while the database is known not to answer, or to refuse writes."""
        self.usable.set()
        self.engine = self._new_engine(kept=_THREADS, further=4)
        # After each failure DBOS pauses twice as long, up to a minute, and so would sleep through the
        # database's return. Its connections wait for that instead of failing.
        self.patient_engine = self._new_engine(kept=2, further=2)
        for moment in ("do_connect", "checkout"):
            sa.event.listen(self.patient_engine, moment, self._wait_until_usable)
        self._failure: Exception | None = None
        self._threads = ThreadPoolExecutor(_THREADS, thread_name_prefix="database")

    def prepare(self) -> None:
        """Creates what is missing. A PostgreSQL that is starting beside this server gets a moment."""
        deadline = time.monotonic() + (0 if self.is_sqlite else _PATIENCE_AT_START_SECONDS)
        while True:
            try:
                return self._create_tables()
            except formats.UnknownFormatError as error:
                raise StartError(f"the database {describe(self.url)} {error}") from None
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
            metrics.database_errors.inc()
            self._failure = error
            message = "the database of jobs does not answer, or cannot be written to"
            raise ServiceError(Reason.DATABASE_UNAVAILABLE, message) from error

    async def insist(
        self,
        work: Callable[Concatenate[sa.Connection, Arguments], Result],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Result:
        """`run`, tried again for as long as an outage lasts."""
        while True:
            try:
                return await self.run(work, *args, **kwargs)
            except ServiceError as error:
                if error.reason != Reason.DATABASE_UNAVAILABLE:
                    raise
            await asyncio.sleep(_RETRY_SECONDS)

    def raise_recent_failure(self) -> None:
        """Raises what `run` last met with, once."""
        failure, self._failure = self._failure, None
        if failure:
            raise failure

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self.engine.dispose()
        self.patient_engine.dispose()

    def _new_engine(self, kept: int, further: int) -> sa.Engine:
        engine = sa.create_engine(
            self.url,
            pool_size=kept,
            max_overflow=further,
            pool_timeout=10,
            pool_pre_ping=True,
            hide_parameters=True,
        )
        sa.event.listen(engine, "connect", _set_up_sqlite if self.is_sqlite else _set_up_postgres)
        sa.event.listen(engine, "handle_error", _drop_read_only_sessions)
        return engine

    def _wait_until_usable(self, *_: object) -> None:
        self.usable.wait()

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
            found = formats.bring_up_to_date(connection)
        if found not in (None, tables.FORMAT):
            log.info("database upgraded", from_format=found, to_format=tables.FORMAT)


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


def _drop_read_only_sessions(context: sa.engine.ExceptionContext) -> None:
    """Such a session stays read-only, also once the address leads to a new primary."""
    if getattr(context.original_exception, "sqlstate", None) == _READ_ONLY:
        context.is_disconnect = True


def _set_up_sqlite(connection: Any, record: object) -> None:
    connection.isolation_level = "IMMEDIATE"
    for pragma in ("busy_timeout=30000", "foreign_keys=ON", "synchronous=FULL"):
        connection.execute(f"PRAGMA {pragma}")


def _set_up_postgres(connection: Any, record: object) -> None:
    # A worker that freezes within a transaction must not keep a job's row from its successor.
    connection.execute("SET idle_in_transaction_session_timeout = '20s'")
    connection.commit()
