"""The round that every server makes twice a second: show that it lives, take over the jobs of workers
that do not, and delete jobs that have expired."""

import threading
import time
from collections.abc import Callable

import structlog

from emuplan_server import metrics
from emuplan_server.jobs import records
from emuplan_server.jobs.database import OUTAGES, Database, cause_of, now_micros
from emuplan_server.jobs.presence import Presence
from emuplan_server.jobs.workflows import Workflows

_ROUND_SECONDS = 0.5
# When the database restarts, every worker loses its lock. The living ones get this long to retake it.
_ABSENCE_SECONDS = 2.0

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
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._make_rounds, name="housekeeping", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stop.set()
        self._thread.join()

    def _make_rounds(self) -> None:
        was_up = True
        while not self._stop.is_set():
            up = True
            try:
                self._presence.renew()
                self._take_over()
                self._tidy()
            except OUTAGES as error:
                up = False
                self._absent_since.clear()
                if was_up:
                    log.error("database lost", error=cause_of(error))
            except Exception:
                log.exception("housekeeping failed")
            metrics.database_up.set(up)
            if up != was_up:
                self._on_database_change(up)
                if up:
                    log.info("database is back")
            was_up = up
            self._stop.wait(_ROUND_SECONDS)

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
            metrics.jobs_queued.set(records.count_queued(connection))
            if expired := records.ended_before(connection, now_micros() - self._retention_micros):
                records.delete(connection, expired, self._workflows.forget)
                log.info("jobs expired", job_ids=expired)
