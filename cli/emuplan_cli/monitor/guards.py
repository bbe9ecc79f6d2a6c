"""What holds for every request: other sites get nothing done, and pages load only from here."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    "content-security-policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "cache-control": "no-store",
    "cross-origin-resource-policy": "same-origin",
    # With no-referrer, browsers would leave the origin out of the monitor's own forms.
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
}
# A report carries its scripts within it. The sandbox gives them an origin that has no rights here.
REPORT_POLICY = (
    "sandbox allow-scripts allow-modals; default-src 'none'; script-src 'unsafe-inline'; "
    "style-src 'unsafe-inline'; img-src data:; form-action 'none'; base-uri 'none'; frame-ancestors 'none'"
)


class Guards:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        app = self._app
        if _is_cross_site(scope["method"], Headers(scope=scope)):
            app = PlainTextResponse("The monitor takes no requests from other sites.", 403)
        await app(scope, receive, send_with_headers)


def _is_cross_site(method: str, headers: Headers) -> bool:
    """Another site may link to a page, and nothing more. Another port of this host is another site."""
    if site := headers.get("sec-fetch-site"):
        is_link = method == "GET" and headers.get("sec-fetch-dest") == "document"
        return site not in ("same-origin", "none") and not is_link
    # Over plain HTTP beyond loopback, browsers say only this. A request with neither is not a browser's.
    origin = headers.get("origin")
    return origin is not None and origin.partition("://")[2] != headers.get("host")
