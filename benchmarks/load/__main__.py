"""Starts two replicas and PostgreSQL on loopback, measures them, and stops them.

python -m benchmarks.load [--jobs 200] [--watchers 100] [--overhead PROBLEM.json]
"""

import argparse
import asyncio
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from google.protobuf import json_format

from benchmarks.load.latency import measure_first_progress, measure_overhead
from benchmarks.load.servers import ServerProcess, postgres
from benchmarks.load.traffic import measure_traffic
from emuplan.v1.problem_pb2 import Problem
from emuplan_client import Client

_EXAMPLE = Path(__file__).parents[2] / "examples/table10.json"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.load", description=__doc__)
    parser.add_argument("--problem", type=Path, default=_EXAMPLE, help="what each job solves")
    parser.add_argument("--jobs", type=int, default=200, help="jobs in each round")
    parser.add_argument("--watchers", type=int, default=100, help="watches open at once")
    parser.add_argument("--rounds", type=int, default=3, help="memory is read after each")
    parser.add_argument("--overhead", type=Path, metavar="PROBLEM", help="also solve this here and remotely")
    parser.add_argument("--repeats", type=int, default=11, help="solves of that problem, each way")
    parser.add_argument("--seconds", type=float, default=900, help="give up on a round after this long")
    args = parser.parse_args()
    problem = _read(args.problem)
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        flags = ("--database", stack.enter_context(postgres()).get_uri(), "--max-solves", 1)
        replicas = [stack.enter_context(ServerProcess(home, *flags)) for _ in range(2)]
        for replica in replicas:
            with Client(replica.address) as client:
                client.solve(problem)
        with Client(replicas[0].address) as client:
            measure_first_progress(client, problem)
            if args.overhead:
                measure_overhead(client, _read(args.overhead), args.repeats)
        rounds = measure_traffic(replicas, problem, args.jobs, args.watchers, args.rounds, args.seconds)
        return 0 if asyncio.run(rounds) else 1


def _read(path: Path) -> Problem:
    return json_format.Parse(path.read_bytes(), Problem())


if __name__ == "__main__":
    sys.exit(main())
