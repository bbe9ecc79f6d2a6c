"""Fills the monitor's templates. Every value is escaped, so that users' text stays text."""

from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.requests import Request
from starlette.responses import HTMLResponse

from emuplan_cli.console.terminal import counted, printable
from emuplan_cli.monitor.access import token_of
from emuplan_cli.monitor.live import standing
from emuplan_cli.schedule.model import amount

_TEMPLATES = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    finalize=lambda value: printable(value) if type(value) is str else value,
)
_TEMPLATES.filters |= {"amount": amount, "counted": counted}
_TEMPLATES.globals["standing"] = standing


def fragment(template: str, **values: object) -> str:
    return _TEMPLATES.get_template(f"{template}.html.jinja").render(values)


def page(request: Request, template: str, status: int = 200, **values: object) -> HTMLResponse:
    signed_in = token_of(request) is not None and status != 401
    return HTMLResponse(fragment(template, path=request.scope["path"], signed_in=signed_in, **values), status)
