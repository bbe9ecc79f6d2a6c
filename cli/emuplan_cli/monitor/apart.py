"""The monitor of `emuplan monitor`, whose server runs elsewhere and may come and go."""

import structlog

from emuplan_cli.console.errors import InputError
from emuplan_cli.monitor.access import Api
from emuplan_cli.monitor.port import open_port
from emuplan_cli.monitor.serving import WebServer
from emuplan_client import EmuplanError, Tls
from emuplan_server.settings import Settings

log = structlog.get_logger()


async def serve_apart(address: str, tls: Tls | None, settings: Settings) -> None:
    api = Api(address, tls, settings)
    server = WebServer(api, settings)
    try:
        # Each request is checked in the same way, so the server need not be there yet.
        if not await api.wants_tokens() and (exposure := api.exposure()):
            raise InputError(f"{address} asks for no token, and {exposure}")
    except EmuplanError as error:
        log.warning("the server does not answer yet", cause=str(error))
    listener, url = open_port(settings)
    with listener:
        log.info("listening", web=url, server=address)
        await server.serve([listener])
    log.info("stopped")
