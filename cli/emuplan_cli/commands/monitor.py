"""`emuplan monitor`: serves the web monitor apart from a server."""

from argparse import SUPPRESS, ArgumentParser, Namespace, _SubParsersAction

from emuplan_cli.console.errors import SUCCESS, InputError
from emuplan_cli.running.solve_arguments import add_server_arguments
from emuplan_server.settings import SettingsError, add_monitor_arguments, monitor_settings_from


def add_parser(subparsers: "_SubParsersAction[ArgumentParser]") -> None:
    """Adds the command."""
    parser = subparsers.add_parser(
        "monitor",
        help="serve the web monitor of a server that runs elsewhere",
        description="Serves web pages to start, watch and stop a server's jobs, until SIGTERM or Ctrl-C. "
        "The server flags secure the way to the server, and the settings the way from browsers.",
        conflict_handler="resolve",
    )
    add_server_arguments(parser, required=True)
    parser.add_argument("--token-file", help=SUPPRESS)
    add_monitor_arguments(parser)
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    """Serves until a signal ends it."""
    if args.token_file:
        raise InputError(
            "--token-file: the monitor has no token of its own; each visitor signs in with theirs"
        )
    try:
        settings = monitor_settings_from(args)
    except SettingsError as error:
        raise InputError(*error.messages) from error

    import asyncio

    from emuplan_cli.monitor.apart import serve_apart
    from emuplan_cli.running.connecting import connect, tls_of

    # This words a faulty address or certificate as every other command does. It makes no call.
    with connect(args):
        pass
    asyncio.run(serve_apart(args.server, tls_of(args), settings))
    return SUCCESS
