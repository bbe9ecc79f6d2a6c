"""What a server pays for requests that it should refuse or cut short, and for an outage.

python -m benchmarks.load.strain [CASE...]
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path

import grpc
from grpc_health.v1.health_pb2 import HealthCheckRequest

from benchmarks.load import shapes
from benchmarks.load.servers import ServerProcess, postgres
from emuplan.v1.problem_pb2 import Problem
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_client import Client, EmuplanError

_TOKEN = "a-token-of-this-benchmark"
_SERVICE = "/emuplan.v1.CirculationService"
_HEALTH = "/grpc.health.v1.Health/Check"
_OPTIONS = [("grpc.enable_http_proxy", 0), ("grpc.max_receive_message_length", -1)]
_OUTAGE_SECONDS = 35

Call = Callable[[str], str]
"""Takes the server's address, and gives the outcome."""


def _raw(method: str, body: bytes, token: str = _TOKEN) -> Call:
    def call(address: str) -> str:
        # Each call has a connection of its own.
        with grpc.insecure_channel(address, [*_OPTIONS, ("grpc.use_local_subchannel_pool", 1)]) as channel:
            send: grpc.UnaryUnaryMultiCallable[bytes, bytes] = channel.unary_unary(method)
            try:
                answer = send(body, metadata=(("authorization", f"Bearer {token}"),), timeout=120)
            except grpc.RpcError as error:
                return error.code().name
            return f"an answer of {len(answer)} bytes"

    return call


def _job(problem: Problem) -> Call:
    def call(address: str) -> str:
        with Client(address, token=_TOKEN) as client:
            try:
                job = client.submit_job(problem, SolveOptions(time_limit_seconds=10, threads=1))
                plan = client.wait_for_job(job.id)
            except EmuplanError as error:
                return error.reason
            return f"a plan with {len(plan.uncovered_trains)} trains uncovered"

    return call


def _stations(count: int) -> Call:
    return _raw(f"{_SERVICE}/ValidateProblem", shapes.nested(shapes.nested(b"", 2) * count, 1))


def _rotations(count: int) -> Call:
    problem = shapes.nested(shapes.network(2, 2).SerializeToString(), 1)
    return _raw(f"{_SERVICE}/CheckPlan", problem + shapes.nested(shapes.nested(b"", 9) * count, 2))


def _large(method: str) -> list[Call]:
    return [_raw(method, shapes.nested(bytes(60 << 20), 100), "a-wrong-token")] * 16


_CASES: dict[str, Callable[[], list[Call]]] = {
    "stations": lambda: [_stations(2_000_000)] * 2,
    "stations-within-limit": lambda: [_stations(499_000)] * 2,
    "check": lambda: [_rotations(1_000_000)],
    "check-within-limit": lambda: [_rotations(499_000)],
    "wrong-token": partial(_large, f"{_SERVICE}/ValidateProblem"),
    "health": partial(_large, _HEALTH),
    "depots": lambda: [_job(shapes.with_depots(shapes.network(2000, 100), 2000, 100))],
    "empty-runs": lambda: [_job(shapes.with_empty_runs(shapes.network(4000, 437), 190_000, 437))],
    "forbidden": lambda: [_job(shapes.with_forbidden_pairs(shapes.network(2000, 20), 490_000))],
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.load.strain", description=__doc__)
    names = [*_CASES, "outage"]
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(names)} (default: all)")
    chosen = parser.parse_args().cases or names
    if unknown := set(chosen) - set(names):
        parser.error(f"there is no case {min(unknown)}")
    for name in chosen:
        with tempfile.TemporaryDirectory() as folder:
            home = Path(folder)
            print(f"{name}: {_outage(home) if name == 'outage' else _cost(home, _CASES[name]())}", flush=True)


def _cost(home: Path, calls: list[Call]) -> str:
    (home / "tokens").write_text(f"planners {_TOKEN}\n")
    with ServerProcess(home, "--tokens-file", home / "tokens", "--max-memory-mb", 4096) as server:
        with Client(server.address, token=_TOKEN) as client:
            client.solve(shapes.network(2, 2))
        before = peak = server.resident_mb()
        with ThreadPoolExecutor(len(calls) + 1) as threads:
            start = time.monotonic()
            running = [threads.submit(call, server.address) for call in calls]
            probing = threads.submit(_longest_health_check, server.address, running)
            while wait(running, 0.01).not_done:
                now = server.resident_mb()
                peak = max(peak[0], now[0]), max(peak[1], now[1])
            seconds = time.monotonic() - start
        searched = sum(entry["seconds"] for entry in server.log("search ended")[1:])
    return (
        f"{' or '.join(sorted({call.result() for call in running}))} after {seconds:.1f} s, "
        f"{searched:.1f} s of it in a search; "
        f"server +{peak[0] - before[0]:.0f} MB, solvers +{peak[1] - before[1]:.0f} MB; "
        f"health took up to {probing.result():.2f} s"
    )


def _longest_health_check(address: str, running: list[Future[str]]) -> float:
    longest = 0.0
    with grpc.insecure_channel(address, _OPTIONS) as channel:
        check: grpc.UnaryUnaryMultiCallable[bytes, bytes] = channel.unary_unary(_HEALTH)
        while wait(running, 0.05).not_done:
            start = time.monotonic()
            check(HealthCheckRequest(service="liveness").SerializeToString(), timeout=120)
            longest = max(longest, time.monotonic() - start)
    return longest


def _outage(home: Path) -> str:
    with (
        postgres() as database,
        ServerProcess(home, "--database", database.get_uri()) as server,
        Client(server.address) as client,
    ):
        client.solve(shapes.network(2, 2))
        database.stop()
        time.sleep(_OUTAGE_SECONDS)
        database.start()
        start = time.monotonic()
        client.wait_for_job(client.submit_job(shapes.network(2, 2)).id)
        return f"after {_OUTAGE_SECONDS} s without a database, a job took {time.monotonic() - start:.1f} s"


if __name__ == "__main__":
    main()
