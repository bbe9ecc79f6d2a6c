"""Who may call: bearer tokens that name tenants, and the files for TLS."""

import hashlib
import re
import ssl
import time
from collections.abc import Iterator
from pathlib import Path

import structlog

from emuplan_server.tenancy import Tenant

SHORTEST_TOKEN = 16
_RELOAD_SECONDS = 1.0

log = structlog.get_logger()


def read_tokens(path: Path) -> dict[bytes, str]:
    """Tenants by the digest of their token. The ValueError names lines, and never quotes them."""
    try:
        data = path.read_bytes()
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise ValueError(f"{path}: cannot be read as text ({type(error).__name__})") from None
    tenants: dict[bytes, str] = {}
    faults = []
    for number, line in enumerate(text.splitlines(), start=1):
        words = line.split()
        if not words or words[0].startswith("#"):
            continue
        if len(words) != 2 or not words[0].isprintable():
            faults.append(f"{path}, line {number}: expected TENANT TOKEN")
        elif len(words[1]) < SHORTEST_TOKEN or not re.fullmatch(r"[!-~]+", words[1]):
            faults.append(f"{path}, line {number}: a token is {SHORTEST_TOKEN} or more ASCII characters")
        elif tenants.setdefault(_digest(words[1]), words[0]) != words[0]:
            faults.append(f"{path}, line {number}: another tenant has the same token")
    if faults:
        raise ValueError("\n".join(faults))
    return tenants


class Tokens:
    """The token file, read again as it changes, so that a token is replaced without a restart."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._tenants = read_tokens(path)
        self._read_time = time.monotonic()
        self._fault = ""

    def tenant_of(self, authorization: str) -> Tenant | None:
        if time.monotonic() > self._read_time + _RELOAD_SECONDS:
            self._reload()
        scheme, _, token = authorization.partition(" ")
        # Digests are compared, so the time that it takes says nothing about a token.
        name = self._tenants.get(_digest(token.strip())) if scheme.lower() == "bearer" else None
        return None if name is None else Tenant(name, len(set(self._tenants.values())))

    def _reload(self) -> None:
        self._read_time = time.monotonic()
        try:
            tenants = read_tokens(self._path)
            if self._tenants and not tenants:
                log.warning("token file holds no token, so nobody is admitted")
            self._tenants, self._fault = tenants, ""
        except ValueError as error:
            if str(error) != self._fault:
                log.error("token file faulty, keeping the earlier tokens", fault=str(error))
            self._fault = str(error)


def tls_faults(cert: Path | None, key: Path | None, client_ca: Path | None) -> Iterator[str]:
    """Tries the files here, since gRPC reports a bad one only as a port that it cannot bind."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    if cert and key:
        try:
            context.load_cert_chain(cert, key, password="")
        except OSError:
            yield f"--tls-cert, --tls-key: {cert} and {key} are not a PEM certificate and its unencrypted key"
    elif cert or key or client_ca:
        yield "TLS needs both --tls-cert and --tls-key"
    if client_ca:
        try:
            context.load_verify_locations(client_ca)
        except OSError:
            yield f"--tls-client-ca: {client_ca} holds no PEM certificate"


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode()).digest()
