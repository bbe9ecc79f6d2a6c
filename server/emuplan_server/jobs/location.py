"""Where the database is."""

import os
import tempfile
from pathlib import Path
from urllib.parse import quote

import sqlalchemy as sa
import structlog

from emuplan_server.errors import StartError

# Without these, a connection to a vanished server hangs for minutes.
_POSTGRES_DEFAULTS = {
    "application_name": "emuplan",
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "20000",
}

log = structlog.get_logger()


def parse_url(text: str) -> sa.URL:
    if text.startswith("sqlite:///"):
        return _sqlite_url(Path(text.removeprefix("sqlite:///")).expanduser())
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        url = None
    if url is None or "@" in (url.host or "") + (url.database or ""):
        raise StartError("--database is not a valid URL; percent-encode any @, / or : in its password")
    return url.set(drivername="postgresql+psycopg", query={**_POSTGRES_DEFAULTS, **url.query})


def default_url(port: int) -> sa.URL:
    """One file for each port: a restarted server finds its jobs from any working directory, and
    servers that run side by side do not take each other's."""
    state = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    folder = Path(state) / "emuplan"
    if not _is_own_folder(folder):
        folder = Path(tempfile.gettempdir()) / f"emuplan-{os.getuid()}"
        if folder.is_symlink() or not _is_own_folder(folder):
            raise StartError("found no folder to keep jobs in; give --database")
        log.warning("no writable home, so jobs are kept in a temporary folder", folder=str(folder))
    return _sqlite_url(folder / f"jobs-{port}.sqlite")


def secrets_of(url: sa.URL) -> set[str]:
    given = [url.password, *(value for key, value in url.query.items() if "password" in key)]
    return {form for text in given if isinstance(text, str) and text for form in (text, quote(text, safe=""))}


def describe(url: sa.URL) -> str:
    if url.get_backend_name() == "sqlite":
        return str(url.database)
    return f"postgresql://{url.host or ''}{f':{url.port}' if url.port else ''}/{url.database or ''}"


def _sqlite_url(path: Path) -> sa.URL:
    return sa.URL.create("sqlite", database=str(path.resolve()))


def _is_own_folder(folder: Path) -> bool:
    try:
        if folder.is_absolute():
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            return folder.stat().st_uid == os.getuid() and os.access(folder, os.W_OK)
    except OSError:
        pass
    return False
