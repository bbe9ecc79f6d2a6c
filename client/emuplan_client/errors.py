"""The client's errors, and how a failed call becomes one."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import grpc
from google.rpc import error_details_pb2, status_pb2

from emuplan.v1.jobs_pb2 import Job
from emuplan.v1.service_pb2 import Fault


class EmuplanError(Exception):
    """Any failure of a call."""

    code = grpc.StatusCode.UNKNOWN
    reason = ""
    """The server's constant for the cause, such as QUEUE_FULL. Empty if the server did not answer."""
    request_id = ""
    """Finds the call in the server's log."""
    retry_after: float | None = None
    """Seconds after which the server suggests another try."""


class InvalidRequestError(EmuplanError):
    """The request is faulty, or past one of the server's limits on size."""

    faults: Sequence[Fault] = ()


class NotFoundError(EmuplanError):
    """This tenant has no such job."""


class AlreadyExistsError(EmuplanError):
    """The request id belongs to another request."""


class FailedPreconditionError(EmuplanError):
    """The job's state does not allow the call."""


class UnauthenticatedError(EmuplanError):
    """The token is missing or unknown."""


class ResourceExhaustedError(EmuplanError):
    """The server is full, or a message or a solve grew too large."""


class UnavailableError(EmuplanError):
    """The server or its database cannot be reached just now."""


class DeadlineExceededError(EmuplanError):
    """The call's timeout passed."""


class CancelledError(EmuplanError):
    """The solve or job was cancelled before it had a plan."""

    code = grpc.StatusCode.CANCELLED


class ServerError(EmuplanError):
    """The server or its solver failed."""


class JobFailedError(EmuplanError):
    """A job ended without a result. `job.plan` is its best plan, if it had one."""

    def __init__(self, job: Job) -> None:
        super().__init__(f"job {job.id} failed: {job.error.message}")
        self.job = job
        self.reason = job.error.reason


_ERROR_OF_CODE: dict[grpc.StatusCode, type[EmuplanError]] = {
    grpc.StatusCode.INVALID_ARGUMENT: InvalidRequestError,
    grpc.StatusCode.NOT_FOUND: NotFoundError,
    grpc.StatusCode.ALREADY_EXISTS: AlreadyExistsError,
    grpc.StatusCode.FAILED_PRECONDITION: FailedPreconditionError,
    grpc.StatusCode.UNAUTHENTICATED: UnauthenticatedError,
    grpc.StatusCode.RESOURCE_EXHAUSTED: ResourceExhaustedError,
    grpc.StatusCode.UNAVAILABLE: UnavailableError,
    grpc.StatusCode.DEADLINE_EXCEEDED: DeadlineExceededError,
    grpc.StatusCode.CANCELLED: CancelledError,
}


@contextmanager
def typed_errors(address: str) -> Iterator[None]:
    try:
        yield
    except grpc.RpcError as failure:
        raise _typed_error(failure, address) from failure


def _typed_error(failure: Any, address: str) -> EmuplanError:
    error = _ERROR_OF_CODE.get(failure.code(), ServerError)(failure.details() or failure.code().name)
    error.code = failure.code()
    for key, value in failure.trailing_metadata() or ():
        if key == "grpc-status-details-bin":
            _read_details(status_pb2.Status.FromString(value), error)
    if isinstance(error, UnavailableError) and not error.reason:
        error.args = (f"cannot reach the server at {address}: {error}",)
    return error


def _read_details(status: status_pb2.Status, error: EmuplanError) -> None:
    for detail in status.details:
        if detail.Unpack(cause := error_details_pb2.ErrorInfo()):
            error.reason = cause.reason
        elif detail.Unpack(request := error_details_pb2.RequestInfo()):
            error.request_id = request.request_id
        elif detail.Unpack(retry := error_details_pb2.RetryInfo()):
            error.retry_after = retry.retry_delay.ToTimedelta().total_seconds()
        elif detail.Unpack(bad := error_details_pb2.BadRequest()) and isinstance(error, InvalidRequestError):
            error.faults = [Fault(field=v.field, description=v.description) for v in bad.field_violations]
