"""What happens round every call: authentication, a request id, errors, a log line and a count."""

import asyncio
import re
import time
import uuid
from collections.abc import Awaitable, Callable
from inspect import isasyncgen
from typing import Any
from urllib.parse import quote

import grpc
import structlog
from google.protobuf.message import DecodeError

from emuplan.v1.service_pb2 import Fault
from emuplan_server import metrics
from emuplan_server.errors import Reason, ServiceError, invalid_request
from emuplan_server.security import Tokens
from emuplan_server.tenancy import NOBODY_ELSE, caller

Context = grpc.aio.ServicerContext[Any, Any]

# gRPC clients refuse trailers above 8 kB unless they are set up for more, which they say in a header.
_TRAILER_BYTES = 7000
_TRAILER_HEADER = "emuplan-max-trailer-bytes"

log = structlog.get_logger()


class CallInterceptor(grpc.aio.ServerInterceptor):
    def __init__(self, tokens: Tokens | None) -> None:
        self._tokens = tokens

    async def intercept_service(
        self, continuation: Callable[[grpc.HandlerCallDetails], Awaitable[Any]], call: grpc.HandlerCallDetails
    ) -> Any:
        handler = await continuation(call)
        if handler is None or call.method.startswith("/grpc.health."):
            return handler
        method = call.method.rpartition("/")[2]
        behaviour = handler.unary_unary or handler.unary_stream or handler.stream_stream

        async def answer(request: Any, context: Context) -> Any:
            # A single request is parsed only now, so that a stranger's never is.
            if not handler.request_streaming:
                request = _parsed(handler.request_deserializer, request)
            response = behaviour(request, context)
            if not isasyncgen(response):
                return await response
            async for message in response:
                await context.write(message)
            return None

        async def guarded(request: Any, context: Context) -> Any:
            return await self._guard(method, context, lambda: answer(request, context))

        if handler.request_streaming:
            return handler._replace(stream_stream=guarded)
        kind = "unary_stream" if handler.response_streaming else "unary_unary"
        return handler._replace(request_deserializer=None, **{kind: guarded})

    async def _guard(self, method: str, context: Context, answer: Callable[[], Awaitable[Any]]) -> Any:
        headers = {key: str(value) for key, value in context.invocation_metadata() or ()}
        request_id = headers.get("x-request-id", "")
        if not re.fullmatch(r"[\w.:-]{1,128}", request_id):
            request_id = uuid.uuid4().hex
        structlog.contextvars.clear_contextvars()
        structlog.contextvars.bind_contextvars(request_id=request_id, method=method)
        started, code, reason = time.monotonic(), grpc.StatusCode.OK, None
        try:
            self._authenticate(headers.get("authorization", ""))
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

    def _authenticate(self, authorization: str) -> None:
        tenant = self._tokens.tenant_of(authorization) if self._tokens else NOBODY_ELSE
        if tenant is None:
            fault = "does not know this token" if authorization else "needs a bearer token"
            raise ServiceError(Reason.UNAUTHENTICATED, f"the server {fault}")
        caller.set(tenant)
        if tenant.name:
            structlog.contextvars.bind_contextvars(tenant=tenant.name)


async def acknowledge(context: Context) -> None:
    """Tells the caller of a stream that it was accepted, which may be long before its first message."""
    request_id = structlog.contextvars.get_contextvars()["request_id"]
    await context.send_initial_metadata((("x-request-id", request_id),))


def _parsed(parse: Callable[[bytes], Any], data: bytes) -> Any:
    try:
        return parse(data)
    except DecodeError:
        raise invalid_request(Fault(field="request", description="is not this method's message")) from None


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
