"""Starts the server, and stops it in good order on SIGTERM or SIGINT."""

import asyncio
import os
import signal
import threading
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, AsyncExitStack

import grpc
import sqlalchemy as sa
import structlog
from grpc_health.v1.health_pb2_grpc import add_HealthServicer_to_server

from emuplan.v1.jobs_pb2_grpc import add_JobServiceServicer_to_server
from emuplan.v1.service_pb2_grpc import add_CirculationServiceServicer_to_server
from emuplan_server import listening
from emuplan_server.admission.gate import Admission
from emuplan_server.calls import CallInterceptor
from emuplan_server.circulation_service import CirculationService
from emuplan_server.errors import StartError
from emuplan_server.health import HEALTH_REQUEST_BYTES, Health
from emuplan_server.jobs import location
from emuplan_server.jobs.service import JobService
from emuplan_server.jobs.worker import Worker
from emuplan_server.logs import configure_logs
from emuplan_server.reflecting import add_reflection
from emuplan_server.security import Tokens
from emuplan_server.settings import Settings
from emuplan_server.solving.children import Children
from emuplan_server.solving.searches import Searches

__all__ = ["StartError", "serve"]

_SERVICES = ("emuplan.v1.CirculationService", "emuplan.v1.JobService", "grpc.health.v1.Health")
# Calls wait this long for the solver to load. If it has to compile, they are told so instead.
_WARM_UP_SECONDS = 3.0
_LAST_MESSAGES_SECONDS = 2.0

# Runs beside the server and gives its URL. It may have the server listen, without TLS, at a further address.
Monitor = Callable[[Settings, Callable[[str], object]], AbstractAsyncContextManager[str]]

log = structlog.get_logger()


def serve(settings: Settings, monitor: Monitor | None = None) -> None:
    """Serves until a signal comes. Call it on the main thread, as the process's last act."""
    url = location.parse_url(settings.database) if settings.database else None
    configure_logs(settings, location.secrets_of(url) if url else ())
    asyncio.run(_serve(settings, url, monitor))


async def _serve(settings: Settings, url: sa.URL | None, monitor: Monitor | None) -> None:
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stop.set)
    async with AsyncExitStack() as cleanup:
        tokens = Tokens(settings.tokens_file) if settings.tokens_file else None
        health, children, admission = Health(), Children(), Admission(settings)
        server = grpc.aio.server(
            interceptors=[CallInterceptor(tokens, admission)],
            options=listening.channel_options(settings.max_message_mb << 20),
        )
        address = listening.bind(server, settings.listen, listening.tls_credentials(settings))
        await health.update()
        side_ports = await _open_side_ports(settings, health, cleanup)
        if monitor:
            side_ports["web"] = await cleanup.enter_async_context(monitor(settings, server.add_insecure_port))
        cleanup.callback(admission.close)
        cleanup.push_async_callback(children.close)
        await children.keep_one_warm()
        searches = Searches(children, settings)
        url = url or location.default_url(settings.listen.port)
        worker = await asyncio.to_thread(Worker, url, searches, health, settings, loop)
        cleanup.callback(worker.database.close)

        add_CirculationServiceServicer_to_server(CirculationService(admission, searches), server)
        add_JobServiceServicer_to_server(JobService(admission, worker, settings), server)
        add_HealthServicer_to_server(health.servicer, server)
        add_reflection(_SERVICES, server)
        await children.wait_until_warm(_WARM_UP_SECONDS)
        await server.start()
        await health.update(working=True)
        log.info(
            "listening", address=str(address), database=location.describe(url), worker=worker.id, **side_ports
        )
        is_open = not all(port.is_loopback for port in (address, settings.web_listen) if port)
        if tokens and not settings.tls_cert and is_open:
            log.warning("tokens travel unencrypted unless something in front of this server adds TLS")

        await stop.wait()
        _exit_within(settings.shutdown_seconds + _LAST_MESSAGES_SECONDS)
        log.info("stopping")
        await health.update(working=False)
        await searches.stop_all(settings.shutdown_seconds / 2)
        await worker.hand_on()
        await server.stop(_LAST_MESSAGES_SECONDS)
    log.info("stopped")


async def _open_side_ports(settings: Settings, health: Health, cleanup: AsyncExitStack) -> dict[str, str]:
    addresses = {}
    if settings.metrics_listen:
        addresses["metrics"] = str(listening.serve_metrics(settings.metrics_listen))
    if settings.health_listen:
        server = grpc.aio.server(options=listening.channel_options(HEALTH_REQUEST_BYTES))
        addresses["health"] = str(listening.bind(server, settings.health_listen))
        add_HealthServicer_to_server(health.servicer, server)
        await server.start()
        cleanup.push_async_callback(server.stop, None)
    return addresses


def _exit_within(seconds: float) -> None:
    """Threads that wait for a lost database would keep the process for ever. Its jobs are recovered
    as after a crash."""

    def give_up() -> None:
        log.error("not stopped in time, exiting anyway")
        os._exit(1)

    timer = threading.Timer(seconds, give_up)
    timer.daemon = True
    timer.start()
