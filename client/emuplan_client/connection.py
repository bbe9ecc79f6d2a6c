"""What a channel to a server needs: credentials, keepalive, message sizes and retries."""

import json
import os
import re
from dataclasses import dataclass
from pathlib import Path

import grpc

_LOOPBACK = re.compile(r"(localhost|127(\.\d+){3}|\[::1\]):\d+")

# Calls that are safe to repeat. The client gives every submission a request id.
_RETRIES = {
    "name": [
        {"service": "emuplan.v1.JobService", "method": method}
        for method in ("SubmitJob", "GetJob", "ListJobs", "CancelJob")
    ],
    "retryPolicy": {
        "maxAttempts": 5,
        "initialBackoff": "0.25s",
        "maxBackoff": "2s",
        "backoffMultiplier": 2,
        "retryableStatusCodes": ["UNAVAILABLE"],
    },
}
_RETRY_BUFFER_BYTES = 64 << 20


@dataclass(frozen=True, kw_only=True)
class Tls:
    """How to secure a connection. All files are PEM."""

    ca_file: str | os.PathLike[str] | None = None
    """The authority that signed the server's certificate. None trusts the public ones."""
    cert_file: str | os.PathLike[str] | None = None
    """The client's certificate, for mutual TLS."""
    key_file: str | os.PathLike[str] | None = None
    """That certificate's private key."""
    server_name: str | None = None
    """The name in the server's certificate, if it is not the address's host."""


def channel_credentials(tls: Tls) -> grpc.ChannelCredentials:
    if (tls.cert_file is None) != (tls.key_file is None):
        raise ValueError("mutual TLS needs both a certificate and its key")
    return grpc.ssl_channel_credentials(
        _read_pem(tls.ca_file), _read_pem(tls.key_file), _read_pem(tls.cert_file)
    )


def channel_options(address: str, tls: Tls | None) -> list[tuple[str, int | str]]:
    if not address.strip():
        raise ValueError("the server's address is empty; give HOST:PORT")
    if address.startswith(("http://", "https://", "grpc://")):
        raise ValueError(f"the server's address is HOST:PORT, not a URL: {address}")
    options: list[tuple[str, int | str]] = [
        ("grpc.max_receive_message_length", -1),
        # Trailers carry the list of faulty fields.
        ("grpc.max_metadata_size", 8 << 20),
        ("grpc.keepalive_time_ms", 20_000),
        ("grpc.keepalive_timeout_ms", 20_000),
        ("grpc.http2.ping_timeout_ms", 20_000),
        ("grpc.http2.max_pings_without_data", 0),
        ("grpc.initial_reconnect_backoff_ms", 200),
        ("grpc.max_reconnect_backoff_ms", 2000),
        # A new client must not inherit an older one's wait before reconnecting.
        ("grpc.use_local_subchannel_pool", 1),
        ("grpc.service_config", json.dumps({"methodConfig": [_RETRIES]})),
        ("grpc.per_rpc_retry_buffer_size", _RETRY_BUFFER_BYTES),
    ]
    if _LOOPBACK.fullmatch(address):
        options.append(("grpc.enable_http_proxy", 0))
    if tls and tls.server_name:
        options.append(("grpc.ssl_target_name_override", tls.server_name))
    return options


def call_metadata(token: str | None) -> tuple[tuple[str, str], ...]:
    # Unless told, a server keeps its list of faults within the 8 kB of trailers that any client takes.
    metadata = (("emuplan-max-trailer-bytes", str(4 << 20)),)
    if token is None:
        return metadata
    if not re.fullmatch(r"[!-~]+", token.strip()):
        raise ValueError("a token is printable ASCII without spaces")
    return (*metadata, ("authorization", f"Bearer {token.strip()}"))


def _read_pem(path: str | os.PathLike[str] | None) -> bytes | None:
    if path is None:
        return None
    data = Path(path).read_bytes()
    if b"-----BEGIN " not in data:
        raise ValueError(f"{os.fspath(path)} is not a PEM file")
    return data
