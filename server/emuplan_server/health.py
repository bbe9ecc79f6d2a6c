"""Standard gRPC health. A server that cannot take work is not ready, but still alive."""

from grpc_health.v1 import health
from grpc_health.v1.health_pb2 import HealthCheckResponse

HEALTH_REQUEST_BYTES = 1024


class Health:
    def __init__(self) -> None:
        self.servicer = health.aio.HealthServicer()
        self._conditions = {"working": False, "database_up": True}

    async def update(self, **conditions: bool) -> None:
        """`working` holds between start and shutdown, and `database_up` while jobs can be stored."""
        self._conditions.update(conditions)
        ready = all(self._conditions.values())
        for service, serving in (
            ("liveness", True),
            ("readiness", ready),
            ("", ready),
            ("emuplan.v1.JobService", ready),
            ("emuplan.v1.CirculationService", self._conditions["working"]),
        ):
            status = HealthCheckResponse.SERVING if serving else HealthCheckResponse.NOT_SERVING
            await self.servicer.set(service, status)
