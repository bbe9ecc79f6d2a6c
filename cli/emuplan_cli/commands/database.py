"""`emuplan backup` and `emuplan restore`: copies of a server's database of jobs."""

from argparse import ArgumentParser, Namespace, _SubParsersAction
from pathlib import Path

from emuplan_cli.console.errors import SUCCESS, CommandError, InputError
from emuplan_cli.console.terminal import note
from emuplan_server.settings import SettingsError, database_from


def add_parser(subparsers: "_SubParsersAction[ArgumentParser]") -> None:
    """Adds both commands."""
    for name, meaning, detail in (
        ("backup", "copy a server's jobs to a file", "Servers may be running."),
        ("restore", "replace a server's jobs by those of a backup", "Stop all its servers first."),
    ):
        description = f"{meaning[0].upper()}{meaning[1:]}. {detail}"
        parser = subparsers.add_parser(name, help=meaning, description=description)
        parser.add_argument("file", metavar="FILE", type=Path, help="the backup")
        parser.add_argument(
            "--database",
            metavar="URL",
            help="as for serve, or EMUPLAN_DATABASE (default: the file of a server on the default port)",
        )
        parser.set_defaults(run=run, restoring=name == "restore")


def run(args: Namespace) -> int:
    """Makes the copy, or puts it back."""
    from emuplan_server.errors import StartError
    from emuplan_server.jobs import backups, location

    try:
        text, port = database_from(args)
        url = location.parse_url(text) if text else location.default_url(port)
    except (SettingsError, StartError) as error:
        raise InputError(str(error)) from error
    try:
        if not args.restoring:
            backups.back_up(url, args.file)
            note(f"Backed up {location.describe(url)} to {args.file}")
            return SUCCESS
        aside = backups.restore(url, args.file)
    except backups.BackupError as error:
        raise CommandError(str(error)) from error
    note(f"Restored {location.describe(url)} from {args.file}")
    if aside:
        note(f"What it held before is in {aside}")
    return SUCCESS
