"""Fills the monitor's templates. Every value is escaped, so that users' text stays text."""

from starlette.requests import Request
from starlette.responses import HTMLResponse

from emuplan_cli.monitor.access import token_of
from emuplan_cli.monitor.live import standing
from emuplan_cli.report.rendering import templates_of

_TEMPLATES = templates_of(__package__)
_TEMPLATES.globals["standing"] = standing


def fragment(template: str, **values: object) -> str:
    return _TEMPLATES.get_template(f"{template}.html.jinja").render(values)


def page(request: Request, template: str, status: int = 200, **values: object) -> HTMLResponse:
    signed_in = token_of(request) is not None and status != 401
    return HTMLResponse(fragment(template, path=request.scope["path"], signed_in=signed_in, **values), status)
