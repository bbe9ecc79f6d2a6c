"""The server's ports."""

import socket
from pathlib import Path

import grpc
from prometheus_client import start_http_server

from emuplan_server.errors import StartError
from emuplan_server.settings import Address, Settings


def channel_options(most_request_bytes: int) -> list[tuple[str, int]]:
    return [
        # gRPC would let a second server share the port, and split the calls between the two.
        ("grpc.so_reuseport", 0),
        ("grpc.max_receive_message_length", most_request_bytes),
        # Otherwise gRPC widens every call's window on a fast link, and buffers bodies that nobody asked for.
        ("grpc.http2.bdp_probe", 0),
        ("grpc.max_send_message_length", -1),
        # A caller that vanishes without closing its connection loses its solve within a minute.
        ("grpc.keepalive_time_ms", 30_000),
        ("grpc.keepalive_timeout_ms", 20_000),
        ("grpc.http2.ping_timeout_ms", 20_000),
        ("grpc.http2.max_pings_without_data", 0),
        ("grpc.keepalive_permit_without_calls", 1),
        ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
    ]


def tls_credentials(settings: Settings) -> grpc.ServerCredentials | None:
    if settings.tls_cert is None or settings.tls_key is None:
        return None
    client_ca: Path | None = settings.tls_client_ca
    return grpc.ssl_server_credentials(
        [(settings.tls_key.read_bytes(), settings.tls_cert.read_bytes())],
        root_certificates=client_ca.read_bytes() if client_ca else None,
        require_client_auth=client_ca is not None,
    )


def bind(server: grpc.aio.Server, address: Address, tls: grpc.ServerCredentials | None = None) -> Address:
    """The address as bound, where a port of 0 has become a real one."""
    try:
        _try_to_bind(address)
        port = server.add_secure_port(str(address), tls) if tls else server.add_insecure_port(str(address))
    except (OSError, RuntimeError) as error:
        raise _cannot_listen(address, error) from None
    return Address(address.host, port)


def serve_metrics(address: Address) -> Address:
    try:
        server, _ = start_http_server(address.port, address.host)
    except OSError as error:
        raise _cannot_listen(address, error) from None
    return Address(address.host, server.server_port)


def _try_to_bind(address: Address) -> None:
    """gRPC does not say why it cannot bind."""
    if address.host != "::":  # gRPC makes do with IPv4 here
        family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        with socket.socket(family) as trial:
            trial.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            trial.bind(address)


def _cannot_listen(address: Address, error: Exception) -> StartError:
    return StartError(
        f"cannot listen on {address}: {getattr(error, 'strerror', None) or 'the port is not free'}"
    )
