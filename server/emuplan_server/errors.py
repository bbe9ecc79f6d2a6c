"""The errors that callers see, as gRPC statuses with google.rpc details (AIP 193)."""

from collections.abc import Sequence
from datetime import timedelta
from enum import Enum, auto

from google.rpc import error_details_pb2 as details
from google.rpc import status_pb2
from grpc import StatusCode

from emuplan.v1.service_pb2 import Fault

MOST_LISTED = 1000
"""Faults or breaches in an answer. One more is looked for, to tell whether there are more."""

_FAULTS_IN_MESSAGE = 3
_LONGEST_MESSAGE_BYTES = 600


class StartError(Exception):
    """The server cannot start, for a cause outside it."""


class Reason(Enum):
    """The names are part of the API."""

    INVALID_REQUEST = auto()
    UNAUTHENTICATED = auto()
    JOB_NOT_FOUND = auto()
    REQUEST_ID_REUSED = auto()
    JOB_NOT_ENDED = auto()
    SERVER_BUSY = auto()
    QUEUE_FULL = auto()
    MEMORY_LIMIT = auto()
    TIME_LIMIT = auto()
    SHUTTING_DOWN = auto()
    DATABASE_UNAVAILABLE = auto()
    SOLVER_CRASHED = auto()
    WORKER_LOST = auto()
    INTERNAL = auto()


_CODE_OF_REASON = {
    Reason.INVALID_REQUEST: StatusCode.INVALID_ARGUMENT,
    Reason.UNAUTHENTICATED: StatusCode.UNAUTHENTICATED,
    Reason.JOB_NOT_FOUND: StatusCode.NOT_FOUND,
    Reason.REQUEST_ID_REUSED: StatusCode.ALREADY_EXISTS,
    Reason.JOB_NOT_ENDED: StatusCode.FAILED_PRECONDITION,
    Reason.SERVER_BUSY: StatusCode.RESOURCE_EXHAUSTED,
    Reason.QUEUE_FULL: StatusCode.RESOURCE_EXHAUSTED,
    Reason.MEMORY_LIMIT: StatusCode.RESOURCE_EXHAUSTED,
    Reason.TIME_LIMIT: StatusCode.DEADLINE_EXCEEDED,
    Reason.SHUTTING_DOWN: StatusCode.UNAVAILABLE,
    Reason.DATABASE_UNAVAILABLE: StatusCode.UNAVAILABLE,
}
_RETRY_SECONDS = {
    Reason.SERVER_BUSY: 5,
    Reason.QUEUE_FULL: 10,
    Reason.SHUTTING_DOWN: 1,
    Reason.DATABASE_UNAVAILABLE: 2,
}


class ServiceError(Exception):
    """A failure whose message is meant for the caller."""

    def __init__(self, reason: Reason, message: str, faults: Sequence[Fault] = ()) -> None:
        self.reason = reason
        self.code = _CODE_OF_REASON.get(reason, StatusCode.INTERNAL)
        self.message = _shortened(message.replace("\0", ""))
        self.faults = faults
        super().__init__(self.message)

    def status(self, request_id: str, max_bytes: int) -> bytes:
        """The serialised google.rpc.Status, with as many of the faults as fit into `max_bytes`."""
        status = status_pb2.Status(code=self.code.value[0], message=self.message)
        cause = details.ErrorInfo(reason=self.reason.name, domain="emuplan")
        if self.faults:
            cause.metadata["faults"] = str(len(self.faults))
        status.details.add().Pack(cause)
        status.details.add().Pack(details.RequestInfo(request_id=request_id))
        if self.reason in _RETRY_SECONDS:
            delay = timedelta(seconds=_RETRY_SECONDS[self.reason])
            status.details.add().Pack(details.RetryInfo(retry_delay=delay))
        if self.faults:
            violations = _violations(self.faults, max_bytes - status.ByteSize())
            status.details.add().Pack(details.BadRequest(field_violations=violations))
        return bytes(status.SerializeToString())


def invalid_request(*faults: Fault) -> ServiceError:
    message = "; ".join(f"{fault.field}: {fault.description}" for fault in faults[:_FAULTS_IN_MESSAGE])
    if len(faults) > MOST_LISTED:
        message = f"over {MOST_LISTED} faults, of which ValidateProblem lists the first. {message}; ..."
    elif len(faults) > _FAULTS_IN_MESSAGE:
        message = f"{len(faults)} faults, which ValidateProblem lists in full. {message}; ..."
    return ServiceError(Reason.INVALID_REQUEST, message, faults[:MOST_LISTED])


def shutting_down() -> ServiceError:
    return ServiceError(Reason.SHUTTING_DOWN, "this server is shutting down; try again")


def _violations(faults: Sequence[Fault], room: int) -> list[dict[str, str]]:
    """Naming a field comes before describing it: descriptions get the room that the names leave."""
    violations = []
    for fault in faults:
        size = len(fault.field.encode()) + 6
        if size > room:
            break
        room -= size
        violations.append({"field": fault.field})
    for violation, fault in zip(violations, faults, strict=False):
        size = len(fault.description.encode()) + 3
        if size <= room:
            room -= size
            violation["description"] = fault.description
    return violations


def _shortened(message: str) -> str:
    data = message.encode(errors="replace")
    if len(data) <= _LONGEST_MESSAGE_BYTES:
        return data.decode()
    return data[:_LONGEST_MESSAGE_BYTES].decode(errors="ignore") + "..."
