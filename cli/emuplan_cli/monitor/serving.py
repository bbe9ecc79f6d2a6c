"""Runs the monitor's web server in this process."""

import asyncio
import logging
import signal
import ssl
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from emuplan_cli.monitor.access import Api
from emuplan_cli.monitor.app import build_app
from emuplan_server.logs import configure_logs
from emuplan_server.settings import Settings

# Each may hold about 64 kB of a request that nobody has read, so this bounds what strangers cost.
_MOST_CONNECTIONS = 1000
_LAST_ANSWERS_SECONDS = 2


class WebServer(uvicorn.Server):
    """`serve` runs until `stop`, SIGTERM or SIGINT."""

    def __init__(self, api: Api, settings: Settings) -> None:
        configure_logs(settings, secrets=())
        logging.getLogger("emuplan_cli").setLevel(settings.log_level.upper())
        config = uvicorn.Config(
            build_app(api, settings, lambda: self.should_exit),
            lifespan="off",
            ws="none",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            limit_concurrency=_MOST_CONNECTIONS,
            timeout_graceful_shutdown=_LAST_ANSWERS_SECONDS,
            ssl_certfile=settings.tls_cert,
            ssl_keyfile=settings.tls_key,
            ssl_ca_certs=settings.tls_client_ca,
            ssl_cert_reqs=ssl.CERT_REQUIRED if settings.tls_client_ca else ssl.CERT_NONE,
        )
        super().__init__(config)

    def stop(self) -> None:
        self.should_exit = True

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Uvicorn would raise the signal again once it has stopped, and so fail the command."""
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, self.stop)
        yield
