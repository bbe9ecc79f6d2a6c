"""The monitor's port."""

import socket

from emuplan_cli.console.errors import CommandError
from emuplan_server.settings import Address, Settings


def open_port(settings: Settings) -> tuple[socket.socket, str]:
    """The listening socket and its URL, where a port of 0 has become a real one."""
    address = settings.web_listen
    assert address
    both = address.host == "::" and socket.has_dualstack_ipv6()
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    try:
        listener = socket.create_server(address, family=family, dualstack_ipv6=both)
    except OSError as error:
        cause = str(error.strerror).partition(" (while")[0]
        raise CommandError(f"cannot listen on {address}: {cause}") from None
    scheme = "https" if settings.tls_cert else "http"
    return listener, f"{scheme}://{Address(address.host, listener.getsockname()[1])}/"
