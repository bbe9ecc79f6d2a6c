"""What happens round every call: authentication, a request id, errors, a log line and a count."""

import asyncio
import re
import time
import uuid
from collections.abc import Awaitable, Callable
from functools import partial
from inspect import isasyncgen
from typing import Any
from urllib.parse import quote

import grpc
import structlog
from google.protobuf import descriptor_pool
from google.protobuf.message import DecodeError
from google.protobuf.message_factory import GetMessageClass

from emuplan.v1.service_pb2 import ValidateProblemResponse
from emuplan_server import metrics
from emuplan_server.admission.gate import Admission, TooManyEntriesError
from emuplan_server.errors import Reason, ServiceError, invalid_request
from emuplan_server.health import HEALTH_REQUEST_BYTES
from emuplan_server.security import Tokens
from emuplan_server.tenancy import NOBODY_ELSE, Tenant, caller

Context = grpc.aio.ServicerContext[Any, Any]

# gRPC clients refuse trailers above 8 kB unless they are set up for more, which they say in a header.
_TRAILER_BYTES = 7000
_TRAILER_HEADER = "emuplan-max-trailer-bytes"
# A sender that stalls holds up the health checks behind it for this long.
_HEALTH_READ_SECONDS = 2.0
_HEALTH_PLACES = 256  # checks that may wait to be read, each with up to 64 kB buffered

log = structlog.get_logger()


class CallInterceptor(grpc.aio.ServerInterceptor):
    """gRPC reads a single request whole before it calls the handler, but a stream only on demand. So a
    call that has shown no token is handled as a stream, and flow control keeps its body with its sender."""

    def __init__(self, tokens: Tokens | None, admission: Admission) -> None:
        self._tokens, self._admission = tokens, admission
        self._reading_for_health = asyncio.Lock()
        self._health_places = asyncio.Semaphore(_HEALTH_PLACES)

    async def intercept_service(
        self, continuation: Callable[[grpc.HandlerCallDetails], Awaitable[Any]], call: grpc.HandlerCallDetails
    ) -> Any:
        handler = await continuation(call)
        if handler is None:
            return None
        if call.method.startswith("/grpc.health."):
            return _as_stream(handler, partial(self._answer_health, handler))
        headers = {key: str(value) for key, value in call.invocation_metadata or ()}
        tenant = self._tokens.tenant_of(headers.get("authorization", "")) if self._tokens else NOBODY_ELSE
        service, _, method = call.method[1:].partition("/")

        async def answer(request: Any, context: Context) -> Any:
            _admit(tenant, headers)
            if handler.request_streaming:
                return await _respond(handler, request, context)
            descriptor = descriptor_pool.Default().FindMethodByName(f"{service}.{method}")
            try:
                request = await self._admission.parsed(request, GetMessageClass(descriptor.input_type))
            except TooManyEntriesError as excess:
                if descriptor.output_type is ValidateProblemResponse.DESCRIPTOR:
                    return ValidateProblemResponse(faults=[excess.fault])
                raise invalid_request(excess.fault) from None
            return await _respond(handler, request, context)

        async def guarded(request: Any, context: Context) -> Any:
            return await self._guard(method, headers, context, lambda: answer(request, context))

        if handler.request_streaming:
            return handler._replace(stream_stream=guarded)
        if tenant is None:
            return _as_stream(handler, guarded)
        kind = "unary_stream" if handler.response_streaming else "unary_unary"
        return handler._replace(request_deserializer=None, **{kind: guarded})

    async def _answer_health(self, handler: Any, _: object, context: Context) -> Any:
        """Health needs no token, so its requests are read one at a time, and dropped unless short."""
        if self._health_places.locked():
            await context.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, "too many health checks at once")
        try:
            async with self._health_places, self._reading_for_health, asyncio.timeout(_HEALTH_READ_SECONDS):
                data = await context.read()
            is_short = isinstance(data, bytes) and len(data) <= HEALTH_REQUEST_BYTES
            request = handler.request_deserializer(data) if is_short else None
        except (TimeoutError, DecodeError):
            request = None
        data = None
        if request is None:
            await context.abort(grpc.StatusCode.INVALID_ARGUMENT, "expected a short health request at once")
        return await _respond(handler, request, context)

    async def _guard(
        self, method: str, headers: dict[str, str], context: Context, answer: Callable[[], Awaitable[Any]]
    ) -> Any:
        request_id = headers.get("x-request-id", "")
        if not re.fullmatch(r"[\w.:-]{1,128}", request_id):
            request_id = uuid.uuid4().hex
        structlog.contextvars.clear_contextvars()
        structlog.contextvars.bind_contextvars(request_id=request_id, method=method)
        started, code, reason = time.monotonic(), grpc.StatusCode.OK, None
        try:
            return await answer()
        except (asyncio.CancelledError, grpc.aio.BaseError):
            code = grpc.StatusCode.CANCELLED
            raise
        except Exception as failure:
            error = _for_caller(failure, request_id)
            code, reason = error.code, error.reason.name
            room = _trailer_room(headers) - len(quote(error.message, safe=" :;,.[]"))
            trailer = ("grpc-status-details-bin", error.status(request_id, room))
            await context.abort(code, error.message, (trailer,))
        finally:
            metrics.requests.labels(method, code.name).inc()
            log.info(
                "call ended", code=code.name, reason=reason, seconds=round(time.monotonic() - started, 3)
            )


async def acknowledge(context: Context) -> None:
    """Tells the caller of a stream that it was accepted, which may be long before its first message."""
    request_id = structlog.contextvars.get_contextvars()["request_id"]
    await context.send_initial_metadata((("x-request-id", request_id),))


def _admit(tenant: Tenant | None, headers: dict[str, str]) -> None:
    if tenant is None:
        fault = "does not know this token" if headers.get("authorization") else "needs a bearer token"
        raise ServiceError(Reason.UNAUTHENTICATED, f"the server {fault}")
    caller.set(tenant)
    if tenant.name:
        structlog.contextvars.bind_contextvars(tenant=tenant.name)


def _as_stream(handler: Any, behaviour: Callable[[Any, Context], Awaitable[Any]]) -> Any:
    if handler.response_streaming:
        return grpc.stream_stream_rpc_method_handler(behaviour, None, handler.response_serializer)
    return grpc.stream_unary_rpc_method_handler(behaviour, None, handler.response_serializer)


async def _respond(handler: Any, request: Any, context: Context) -> Any:
    response = (handler.unary_unary or handler.unary_stream or handler.stream_stream)(request, context)
    if not isasyncgen(response):
        return await response
    async for message in response:
        await context.write(message)
    return None


def _for_caller(failure: Exception, request_id: str) -> ServiceError:
    if isinstance(failure, ServiceError):
        return failure
    log.error("call failed", exc_info=failure)
    return ServiceError(
        Reason.INTERNAL, f"the server failed; its log has the cause under request {request_id}"
    )


def _trailer_room(headers: dict[str, str]) -> int:
    stated = headers.get(_TRAILER_HEADER, "")
    return max(int(stated), _TRAILER_BYTES) if re.fullmatch(r"[0-9]{1,7}", stated) else _TRAILER_BYTES
