"""Exits with 0 if the server in this container is ready. For Docker, which has no gRPC probe."""

import os
import sys

import grpc
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub

port = os.environ["EMUPLAN_HEALTH_LISTEN"].rpartition(":")[2]
with grpc.insecure_channel(f"127.0.0.1:{port}", [("grpc.enable_http_proxy", 0)]) as channel:
    try:
        answer = HealthStub(channel).Check(HealthCheckRequest(service="readiness"), timeout=5)
    except grpc.RpcError as error:
        sys.exit(f"no answer: {error.code().name}")
sys.exit(0 if answer.status == HealthCheckResponse.SERVING else "not ready")
