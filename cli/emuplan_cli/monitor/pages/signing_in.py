"""Takes the visitor's token, once the server has accepted it."""

import re

from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from emuplan_cli.monitor.access import client_for, keep_token, require_admission
from emuplan_cli.monitor.rendering import page
from emuplan_client import UnauthenticatedError

# A path on this site. Browsers read two slashes, or a slash and a backslash, as another host.
_OWN_PATH = re.compile(r"/(?![/\\])[!-~]*")


def ask_for_token(request: Request, then: str, *, refused: bool) -> Response:
    return page(request, "sign_in", 401, then=then, refused=refused)


async def sign_in(request: Request) -> Response:
    async with request.form(max_files=0) as form:
        token, then = str(form.get("token", "")).strip(), str(form.get("then", ""))
    then = then if _OWN_PATH.fullmatch(then) else "/"
    try:
        async with await client_for(request, token) as client:
            await require_admission(client)
    except UnauthenticatedError:
        return ask_for_token(request, then, refused=True)
    keep_token(request, response := RedirectResponse(then, 303), token)
    return response


async def sign_out(request: Request) -> Response:
    keep_token(request, response := RedirectResponse("/", 303), None)
    return response
