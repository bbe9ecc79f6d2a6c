"""Words each expected failure as a page."""

from collections.abc import Sequence
from urllib.parse import quote

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from emuplan_cli.console.errors import CommandError
from emuplan_cli.monitor.access import token_of
from emuplan_cli.monitor.pages.signing_in import ask_for_token
from emuplan_cli.monitor.rendering import page
from emuplan_client import EmuplanError, InvalidRequestError, UnauthenticatedError

_STATUS_OF_CODE = {
    "INVALID_ARGUMENT": 400,
    "NOT_FOUND": 404,
    "ALREADY_EXISTS": 409,
    "FAILED_PRECONDITION": 409,
    "RESOURCE_EXHAUSTED": 429,
    "UNAVAILABLE": 503,
    "DEADLINE_EXCEEDED": 503,
}
_TITLES = {403: "Not allowed", 404: "Not found", 429: "The server is full", 503: "Not available just now"}


async def explain(request: Request, error: Exception) -> Response:
    if isinstance(error, UnauthenticatedError):
        here = f"{quote(request.scope['path'])}?{request.query_params}".rstrip("?")
        return ask_for_token(
            request, here if request.method == "GET" else "/", refused=token_of(request) is not None
        )
    status, messages = _describe(error)
    title = _TITLES.get(status, "That did not work")
    retries = status == 503 and request.method == "GET"
    messages = [message for message in messages if message.lower() != title.lower()]
    return page(request, "failure", status, title=title, messages=messages, retries=retries)


def messages_of(error: EmuplanError) -> list[str]:
    if isinstance(error, InvalidRequestError) and error.faults:
        return [f"{fault.field}: {fault.description}" for fault in error.faults]
    if error.code.name == "UNAVAILABLE" and not error.reason:
        # gRPC's own words name inner addresses, and may be read before any token was shown.
        return ["The monitor cannot reach the server."]
    return [str(error) + (f" (try again in {error.retry_after:g} s)" if error.retry_after else "")]


def _describe(error: Exception) -> tuple[int, Sequence[str]]:
    if isinstance(error, EmuplanError):
        return _STATUS_OF_CODE.get(error.code.name, 502), messages_of(error)
    if isinstance(error, HTTPException):
        return error.status_code, [error.detail]
    if isinstance(error, CommandError):
        return 422, error.messages
    return 400, ["The connection was closed."]
