"""Who reaches the API through the monitor. It passes on the visitor's token, and has none of its own."""

import ipaddress
import math
import re
import time
from urllib.parse import quote, unquote

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from emuplan.v1.problem_pb2 import Problem
from emuplan_client import AsyncClient, Tls, UnauthenticatedError
from emuplan_server.settings import Settings

# A longer memory spares the server refused calls, and is slower to see it restarted without tokens.
_TRUST_SECONDS = 5.0
_CALL_SECONDS = 30.0
_TOKEN = re.compile(r"[!-~]{1,1024}")


class Api:
    """The server behind the monitor."""

    def __init__(self, address: str, tls: Tls | None, settings: Settings) -> None:
        self._address, self._tls, self._settings = address, tls, settings
        self._wants_tokens_until = math.inf if settings.tokens_file else -math.inf

    async def client_for(self, request: Request, token: str | None = None) -> AsyncClient:
        """A client with the visitor's token, for one request."""
        if (risk := self.exposure() or self._rebinding(request)) and not await self.wants_tokens():
            raise HTTPException(403, f"The server asks for no token, and {risk}.")
        token = token_of(request) if token is None else token
        if token is not None and not _TOKEN.fullmatch(token):
            raise UnauthenticatedError("a token is printable ASCII without spaces")
        return self._client(token)

    def exposure(self) -> str | None:
        """Why only the server's tokens could keep strangers out, if that is so."""
        settings = self._settings
        if settings.tls_client_ca or settings.allow_unauthenticated:
            return None
        remedy = "give the server tokens or the monitor --tls-client-ca, or say --allow-unauthenticated"
        if settings.web_listen and not settings.web_listen.is_loopback:
            return f"the monitor on {settings.web_listen} is open to other machines; {remedy}"
        if self._tls and self._tls.cert_file:
            return f"the monitor would lend its --client-cert to every visitor; {remedy}"
        return None

    async def wants_tokens(self) -> bool:
        if time.monotonic() > self._wants_tokens_until:
            try:
                async with self._client(None) as nobody:
                    await require_admission(nobody)
                return False
            except UnauthenticatedError:
                self._wants_tokens_until = time.monotonic() + _TRUST_SECONDS
        return True

    def _rebinding(self, request: Request) -> str | None:
        """Any site can point its own name at this address, and so pass for the monitor's origin. That gains
        it nothing against TLS or tokens, and it cannot be done with a number or with localhost."""
        host = host_of(request)
        is_ours = host in ("localhost", *self._settings.web_hosts) or _is_ip_address(host)
        if is_ours or self._settings.tls_cert:
            return None
        return f"the monitor does not know the name {host}; use its IP address, or list it in --web-hosts"

    def _client(self, token: str | None) -> AsyncClient:
        # The browser reconnects, and tells the visitor meanwhile.
        return AsyncClient(
            self._address, tls=self._tls, token=token, timeout=_CALL_SECONDS, reconnect_seconds=0
        )


async def client_for(request: Request, token: str | None = None) -> AsyncClient:
    api: Api = request.app.state.api
    return await api.client_for(request, token)


async def require_admission(client: AsyncClient) -> None:
    """Raises UnauthenticatedError unless the server takes this client's token. The database is not asked."""
    await client.validate_problem(Problem())


def token_of(request: Request) -> str | None:
    cookie = request.cookies.get(_cookie_name(request))
    return unquote(cookie) if cookie else None


def keep_token(request: Request, response: Response, token: str | None) -> None:
    """Until the browser closes, and out of reach of scripts. None forgets it."""
    response.set_cookie(
        _cookie_name(request),
        quote(token or "", safe=""),
        max_age=None if token else 0,
        httponly=True,
        samesite="lax",
        # The origin tells of a proxy that adds TLS.
        secure=request.scope["scheme"] == "https" or request.headers.get("origin", "").startswith("https:"),
    )


def host_of(request: Request) -> str:
    return re.sub(r":\d*$", "", request.headers.get("host", "")).strip("[]").lower()


def _cookie_name(request: Request) -> str:
    """Browsers share cookies among a host's ports, where other monitors may run."""
    port = re.search(r":(\d+)$", request.headers.get("host", ""))
    return f"emuplan-token-{port[1]}" if port else "emuplan-token"


def _is_ip_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True
