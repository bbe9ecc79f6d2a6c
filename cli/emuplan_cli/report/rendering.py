"""Fills the templates. Every value is escaped, so that users' text stays text."""

from importlib.metadata import version
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from emuplan_cli.console.terminal import counted, printable
from emuplan_cli.importing.clocks import clock_text
from emuplan_cli.schedule.model import amount


def templates_of(package: str) -> Environment:
    environment = Environment(
        loader=PackageLoader(package),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_visible,
    )
    environment.filters |= {"amount": amount, "clock": clock_text, "counted": counted}
    return environment


def render(template: str, **values: object) -> bytes:
    """Gives a whole page in UTF-8."""
    environment = templates_of(__package__)
    environment.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    environment.globals |= {"asset": _asset, "version": version("emuplan")}
    return environment.get_template(template).render(values).encode()


def _visible(value: object) -> object:
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _asset(name: str) -> Markup:
    return Markup((files(__package__) / "assets" / name).read_text(encoding="utf-8"))
