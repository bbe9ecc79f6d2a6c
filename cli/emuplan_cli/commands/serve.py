"""`emuplan serve`: runs the gRPC server."""

from argparse import ArgumentParser, Namespace, _SubParsersAction

from emuplan_cli.console.errors import SUCCESS, CommandError, InputError
from emuplan_server.settings import SettingsError, add_arguments, from_arguments


def add_parser(subparsers: "_SubParsersAction[ArgumentParser]") -> None:
    """Adds the command."""
    parser = subparsers.add_parser(
        "serve",
        help="run the gRPC server",
        description="Serves solves and durable jobs over gRPC, until SIGTERM or Ctrl-C.",
    )
    add_arguments(parser)
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    """Serves until a signal ends it."""
    try:
        settings = from_arguments(args)
    except SettingsError as error:
        raise InputError(*error.messages) from error

    from emuplan_cli.monitor.beside_server import monitor
    from emuplan_server.serving import StartError, serve

    try:
        serve(settings, monitor if settings.web_listen else None)
    except StartError as error:
        raise CommandError(str(error)) from error
    return SUCCESS
