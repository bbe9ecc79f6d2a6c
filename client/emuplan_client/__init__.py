"""A thin client for an emuplan server. The public names are those in `__all__`."""

from emuplan_client.async_client import AsyncClient
from emuplan_client.blocking_client import Client
from emuplan_client.connection import Tls
from emuplan_client.errors import (
    AlreadyExistsError,
    CancelledError,
    DeadlineExceededError,
    EmuplanError,
    FailedPreconditionError,
    InvalidRequestError,
    JobFailedError,
    NotFoundError,
    ResourceExhaustedError,
    ServerError,
    UnauthenticatedError,
    UnavailableError,
)

__all__ = [
    "AlreadyExistsError",
    "AsyncClient",
    "CancelledError",
    "Client",
    "DeadlineExceededError",
    "EmuplanError",
    "FailedPreconditionError",
    "InvalidRequestError",
    "JobFailedError",
    "NotFoundError",
    "ResourceExhaustedError",
    "ServerError",
    "Tls",
    "UnauthenticatedError",
    "UnavailableError",
]
