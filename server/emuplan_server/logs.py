"""One line on standard error for each log entry, those of libraries too."""

import logging
import os
import sys
from collections.abc import Collection

import structlog
from structlog.typing import EventDict, Processor, WrappedLogger

from emuplan_server.settings import Settings

_QUIET_SECONDS = 30


def configure_logs(settings: Settings, secrets: Collection[str]) -> None:
    def hide_secrets(logger: WrappedLogger, method: str, entry: EventDict) -> EventDict:
        return {
            key: hidden(value, secrets) if isinstance(value, str) else value for key, value in entry.items()
        }

    context: list[Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", key="timestamp"),
    ]
    renderer: Processor = structlog.processors.JSONRenderer()
    if settings.log_format == "text":
        renderer = structlog.dev.ConsoleRenderer(
            colors=sys.stderr.isatty(),
            repr_native_str=True,
            exception_formatter=structlog.dev.plain_traceback,
        )
    formatter = structlog.stdlib.ProcessorFormatter
    structlog.configure(
        processors=[structlog.stdlib.filter_by_level, *context, formatter.wrap_for_formatter],
        logger_factory=structlog.stdlib.LoggerFactory(),
    )
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(
        formatter(
            foreign_pre_chain=[*context, structlog.stdlib.add_logger_name],
            processors=[
                formatter.remove_processors_meta,
                structlog.processors.format_exc_info,
                hide_secrets,
                renderer,
            ],
        )
    )
    # Libraries stay at warnings: their debug lines may hold requests or credentials.
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    # gRPC's core writes plain text, such as a line for each refused handshake.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    logging.getLogger("emuplan_server").setLevel(settings.log_level.upper())
    # With a handler in place, DBOS adds no plain-text one of its own.
    logging.getLogger("dbos").addHandler(logging.NullHandler())
    logging.getLogger("dbos").addFilter(_NoRepeats())


class _NoRepeats(logging.Filter):
    """While the database is away, DBOS warns at every poll."""

    def __init__(self) -> None:
        super().__init__()
        self._quiet_until: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        source = record.pathname, record.lineno
        if record.levelno <= logging.WARNING and record.created < self._quiet_until.get(source, 0):
            return False
        self._quiet_until[source] = record.created + _QUIET_SECONDS
        return True


def hidden(text: str, secrets: Collection[str]) -> str:
    for secret in secrets:
        text = text.replace(secret, "***")
    return text
