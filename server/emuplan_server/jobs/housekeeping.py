"""The round that every server makes twice a second: show that it lives, delete jobs that have expired,
see that the database takes writes, and take over the jobs of workers that have died."""

import secrets
import threading
import time
from collections.abc import Callable

import structlog

from emuplan_server import metrics
from emuplan_server.jobs import order, records, tables
from emuplan_server.jobs.database import OUTAGES, Database, cause_of, now_micros
from emuplan_server.jobs.presence import Presence
from emuplan_server.jobs.workflows import Workflows

_ROUND_SECONDS = 0.5
# When the database restarts, every worker loses its lock. The living ones get this long to retake it.
_ABSENCE_SECONDS = 2.0
_PROBE_SECONDS = 2.0
# A full disk may still take a few bytes, so after a failure the database has to take a job's worth.
_RECOVERY_PROBE_BYTES = 1 << 20

log = structlog.get_logger()


class Housekeeping:
    """It has a thread to itself, so that no amount of calls can make this worker look dead."""

    def __init__(
        self,
        database: Database,
        workflows: Workflows,
        presence: Presence,
        retention_hours: float,
        on_database_change: Callable[[bool], None],
    ) -> None:
        self._database, self._workflows, self._presence = database, workflows, presence
        self._retention_micros = int(retention_hours * 3600e6)
        self._on_database_change = on_database_change
        self._absent_since: dict[str, float] = {}
        self._probe_due = 0.0
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._make_rounds, name="housekeeping", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stop.set()
        self._thread.join()

    def _make_rounds(self) -> None:
        was_up, causes = True, set[str]()
        while not self._stop.is_set():
            up = True
            try:
                self._presence.renew()
                self._tidy()
                self._database.raise_recent_failure()
                self._probe(was_up)
                self._database.usable.set()
                self._take_over()
            except OUTAGES as error:
                up = False
                self._database.usable.clear()
                self._absent_since.clear()
                # One outage may have several causes in turn, as when a standby comes up read-only.
                if (cause := cause_of(error)) not in causes:
                    log.error("database lost", error=cause)
                    causes.add(cause)
            except Exception:
                log.exception("housekeeping failed")
            metrics.database_up.set(up)
            if up != was_up:
                self._on_database_change(up)
                if up:
                    log.info("database is back")
                    causes.clear()
            was_up = up
            self._stop.wait(_ROUND_SECONDS)

    def _probe(self, was_up: bool) -> None:
        """A database that is read-only, or whose disk is full, answers every query."""
        if was_up and time.monotonic() < self._probe_due:
            return
        self._probe_due = time.monotonic() + _PROBE_SECONDS
        name, filling = secrets.token_hex(8), secrets.token_bytes(1 if was_up else _RECOVERY_PROBE_BYTES)
        probes = tables.probes
        for write in (probes.insert().values(id=name, filling=filling), probes.delete().filter_by(id=name)):
            with self._database.engine.begin() as connection:
                connection.execute(write)

    def _take_over(self) -> None:
        now = time.monotonic()
        absent = filter(self._presence.is_absent, self._workflows.busy_peers())
        self._absent_since = {worker: self._absent_since.get(worker, now) for worker in absent}
        for worker, since in self._absent_since.items():
            if now - since >= _ABSENCE_SECONDS:
                for job_id in self._workflows.requeue_jobs_of(worker):
                    log.info("job requeued", job_id=job_id, absent_worker=worker)

    def _tidy(self) -> None:
        with self._database.engine.begin() as connection:
            metrics.jobs_queued.set(order.count_queued(connection).total())
            if expired := records.ended_before(connection, now_micros() - self._retention_micros):
                records.delete(connection, expired, self._workflows.forget)
                log.info("jobs expired", job_ids=expired)
