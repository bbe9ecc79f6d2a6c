"""The server's settings, from flags and EMUPLAN_* variables. Importing this is cheap."""

import argparse
import ipaddress
import math
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import Field, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

__all__ = [
    "Settings",
    "SettingsError",
    "add_arguments",
    "add_monitor_arguments",
    "database_from",
    "from_arguments",
    "monitor_settings_from",
]


class SettingsError(Exception):
    """The settings cannot be used. `messages` has one line for each fault."""

    def __init__(self, *messages: str) -> None:
        super().__init__("\n".join(messages))
        self.messages = list(messages)


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"


def _address(text: str) -> Address:
    match = re.fullmatch(r"(?:\[([0-9a-fA-F:.]+)\]|([\w.-]+)):([0-9]{1,5})", text)
    if not match or int(match[3]) > 65535:
        raise ValueError(f"expected HOST:PORT, such as 127.0.0.1:50051, not {text!r}")
    return Address(match[1] or match[2], int(match[3]))


def _host_names(text: str) -> tuple[str, ...]:
    names = tuple(name.strip().lower() for name in text.split(","))
    if not all(re.fullmatch(r"[a-z0-9_.-]+", name) for name in names):
        raise ValueError(f"expected host names without ports, separated by commas, not {text!r}")
    return names


def _database(text: str) -> str:
    # The message leaves the text out: it may hold a password.
    if re.match(r"postgres(ql)?(\+psycopg)?://", text) or re.fullmatch(r"sqlite:///(?!:memory:)[^?]+", text):
        return text
    raise ValueError("expected sqlite:///FILE or postgresql://USER:PASSWORD@HOST:PORT/DATABASE")


def _whole(least: int, most: int = 10**9) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not re.fullmatch(r"[0-9]{1,10}", text) or not least <= int(text) <= most:
            raise ValueError(f"expected a whole number from {least} to {most}, not {text!r}")
        return int(text)

    return parse


def _duration(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value <= 10**7:
        raise ValueError(f"expected a number above 0 and at most 10000000, not {text!r}")
    return value


def _one_of(*words: str) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if text.lower() not in words:
            raise ValueError(f"expected one of {', '.join(words)}, not {text!r}")
        return text.lower()

    return parse


def _switch(text: str) -> bool:
    return _one_of("true", "false", "yes", "no", "1", "0")(text) in ("true", "yes", "1")


def _readable_file(text: str) -> Path:
    try:
        Path(text).open("rb").close()
    except OSError as error:
        raise ValueError(f"cannot read the file: {error.strerror}") from None
    return Path(text)


def _setting(default: Any, parse: Callable[[str], Any], metavar: str | None, meaning: str) -> Any:
    metadata = {"parse": parse, "metavar": metavar, "meaning": meaning}
    return field(default=default, metadata=metadata, repr=parse is not _database)


_DEFAULT_ADDRESS = Address("127.0.0.1", 50051)
_DEFAULT_WEB_ADDRESS = Address("127.0.0.1", 8080)
_MONITOR_PREFIXES = ("web_", "tls_", "log_", "allow_unauthenticated", "max_message_mb")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """One field for each flag. docs/operations.md explains them."""

    listen: Address = _setting(_DEFAULT_ADDRESS, _address, "HOST:PORT", "where to serve")
    database: str | None = _setting(
        None,
        _database,
        "URL",
        "where jobs are kept: sqlite:///FILE or postgresql://... (default: an SQLite file for this port "
        "in ~/.local/state/emuplan)",
    )
    health_listen: Address | None = _setting(
        None, _address, "HOST:PORT", "also answer health checks here, without TLS"
    )
    metrics_listen: Address | None = _setting(None, _address, "HOST:PORT", "serve Prometheus metrics here")
    web_listen: Address | None = _setting(None, _address, "HOST:PORT", "serve the web monitor here")
    web_hosts: tuple[str, ...] = _setting(
        (), _host_names, "NAME,...", "host names of a monitor that has neither tokens nor TLS"
    )
    web_memory_mb: int = _setting(1024, _whole(1), "MB", "stop an import or a report that holds more memory")
    tls_cert: Path | None = _setting(None, _readable_file, "FILE", "the server's certificate chain, as PEM")
    tls_key: Path | None = _setting(None, _readable_file, "FILE", "that certificate's private key")
    tls_client_ca: Path | None = _setting(
        None, _readable_file, "FILE", "require client certificates that this authority signed"
    )
    tokens_file: Path | None = _setting(
        None, _readable_file, "FILE", "require a bearer token; each line is TENANT TOKEN"
    )
    allow_unauthenticated: bool = _setting(
        False, _switch, None, "listen beyond loopback without tokens or client certificates"
    )
    max_solves: int = _setting(2, _whole(1, 256), "N", "solves and jobs that run at once")
    max_waiting_solves: int = _setting(16, _whole(0), "N", "Solve calls that may wait for their turn")
    max_queued_jobs: int = _setting(1000, _whole(1), "N", "jobs that may wait, over all replicas")
    max_queued_jobs_per_tenant: int | None = _setting(
        None, _whole(1), "N", "those of one tenant (default: an equal share for each tenant)"
    )
    max_running_jobs_per_tenant: int | None = _setting(
        None, _whole(1), "N", "jobs of one tenant that run at once, over all replicas (default: no limit)"
    )
    max_trains: int = _setting(
        50_000, _whole(1), "N", "train runs in a period or horizon, each once for every type that it admits"
    )
    max_depots: int = _setting(2000, _whole(1), "N", "depots in a problem")
    max_empty_runs: int = _setting(200_000, _whole(0), "N", "empty runs in a problem")
    max_entries: int = _setting(500_000, _whole(1), "N", "entries in all the lists of a request together")
    max_route_days: int = _setting(
        90, _whole(1), "N", "longest max_hours of the rules or a unit type, in days"
    )
    max_solve_seconds: float = _setting(3600, _duration, "SECONDS", "stop any search after this long")
    max_memory_mb: int = _setting(
        8192,
        _whole(1),
        "MB",
        "stop a search that holds more memory, and refuse a problem whose moves and formations cannot fit",
    )
    max_message_mb: int = _setting(64, _whole(1, 2047), "MB", "largest request")
    max_attempts: int = _setting(3, _whole(1, 100), "N", "fail a job once it has crashed this often")
    retention_hours: float = _setting(168, _duration, "HOURS", "delete a job this long after it ends")
    shutdown_seconds: float = _setting(20, _duration, "SECONDS", "time to save running work on SIGTERM")
    log_level: str = _setting(
        "info", _one_of("debug", "info", "warning", "error"), "LEVEL", "debug, info, warning or error"
    )
    log_format: str = _setting("json", _one_of("json", "text"), "FORMAT", "json or text")


_MONITOR_SETTINGS = [setting for setting in fields(Settings) if setting.name.startswith(_MONITOR_PREFIXES)]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _add(fields(Settings), parser, "--max-solves is EMUPLAN_MAX_SOLVES.")


def add_monitor_arguments(parser: argparse.ArgumentParser) -> None:
    """The settings of a monitor that runs apart from its server."""
    _add(_MONITOR_SETTINGS, parser, f"--web-listen is EMUPLAN_WEB_LISTEN, and else {_DEFAULT_WEB_ADDRESS}.")


def _add(wanted: Sequence[Field[Any]], parser: argparse.ArgumentParser, example: str) -> None:
    group = parser.add_argument_group("settings", f"Each can also come from the environment: {example}")
    for setting in wanted:
        flag, metavar, meaning = _flag(setting.name), setting.metadata["metavar"], setting.metadata["meaning"]
        if metavar is None:
            group.add_argument(flag, action="store_const", const="true", help=meaning)
        else:
            default = "" if setting.default in (None, ()) else f" (default: {setting.default})"
            group.add_argument(flag, metavar=metavar, help=meaning + default)


def from_arguments(arguments: argparse.Namespace, environment: Mapping[str, str] = os.environ) -> Settings:
    return _checked(_read(fields(Settings), arguments, environment))


def monitor_settings_from(arguments: argparse.Namespace) -> Settings:
    settings = _read(_MONITOR_SETTINGS, arguments, os.environ)
    # Whether it may listen beyond loopback depends on its server's tokens, so the monitor sees to that.
    _checked(replace(settings, web_listen=None))
    return replace(settings, web_listen=settings.web_listen or _DEFAULT_WEB_ADDRESS)


def database_from(arguments: argparse.Namespace) -> tuple[str | None, int]:
    """The database that a server would be given here, and the port that names its default one."""
    wanted = [setting for setting in fields(Settings) if setting.name in ("database", "listen")]
    settings = _read(wanted, arguments, os.environ)
    return settings.database, settings.listen.port


def _read(
    wanted: Sequence[Field[Any]], arguments: argparse.Namespace, environment: Mapping[str, str]
) -> Settings:
    """A flag wins over its variable, and an empty variable counts as unset."""
    values: dict[str, Any] = {}
    faults = []
    for setting in wanted:
        source, text = _flag(setting.name), getattr(arguments, setting.name, None)
        if text is None:
            source = f"EMUPLAN_{setting.name.upper()}"
            text = environment.get(source, "").strip() or None
        if text is not None:
            try:
                values[setting.name] = setting.metadata["parse"](text)
            except ValueError as error:
                faults.append(f"{source}: {error}")
    if faults:
        raise SettingsError(*faults)
    return Settings(**values)


def _checked(settings: Settings) -> Settings:
    if faults := list(_joint_faults(settings)):
        raise SettingsError(*faults)
    return settings


def _joint_faults(settings: Settings) -> Iterator[str]:
    from emuplan_server.security import read_tokens, tls_faults

    yield from tls_faults(settings.tls_cert, settings.tls_key, settings.tls_client_ca)
    if settings.tokens_file:
        try:
            if not read_tokens(settings.tokens_file):
                yield f"--tokens-file: {settings.tokens_file}: holds no token"
        except ValueError as error:
            yield from (f"--tokens-file: {line}" for line in str(error).splitlines())
    authenticated = settings.tokens_file or settings.tls_client_ca
    for flag, address in (("--listen", settings.listen), ("--web-listen", settings.web_listen)):
        if address and not (address.is_loopback or authenticated or settings.allow_unauthenticated):
            yield (
                f"{flag}: {address} is open to other machines; give --tokens-file or "
                "--tls-client-ca, or say --allow-unauthenticated"
            )


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
