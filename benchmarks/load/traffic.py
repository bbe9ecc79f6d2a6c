"""Many jobs and watchers at once: is any job or event lost, and does memory grow?"""

import asyncio
import time
from contextlib import AsyncExitStack

from benchmarks.load.servers import ServerProcess
from emuplan.v1.jobs_pb2 import JOB_STATE_SUCCEEDED
from emuplan.v1.problem_pb2 import Problem
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_client import AsyncClient
from emuplan_solver import check


async def measure_traffic(
    replicas: list[ServerProcess], problem: Problem, jobs: int, watchers: int, rounds: int, seconds: float
) -> bool:
    """Prints a line for each round, and says whether all were faultless."""
    faultless = True
    print(f"before: {_memory(replicas)}")
    async with AsyncExitStack() as stack:
        clients = [await stack.enter_async_context(AsyncClient(replica.address)) for replica in replicas]
        for number in range(1, rounds + 1):
            start = time.monotonic()
            async with asyncio.timeout(seconds):
                sound = await _round(clients, problem, jobs, watchers)
            print(
                f"round {number}: {sound} of {jobs} jobs ended once with a checked plan and every event, "
                f"in {time.monotonic() - start:.0f} s; {_memory(replicas)}"
            )
            faultless &= sound == jobs
    print("jobs run by each replica:", *(len(replica.log("job started")) for replica in replicas))
    return faultless


async def _round(clients: list[AsyncClient], problem: Problem, jobs: int, watchers: int) -> int:
    places = asyncio.Semaphore(watchers)

    async def submit_and_watch(k: int) -> bool:
        options = SolveOptions(seed=k, threads=1, time_limit_seconds=10)
        job = await clients[k % len(clients)].submit_job(problem, options)
        async with places:
            events = [event async for event in clients[(k + 1) % len(clients)].watch_job(job.id)]
        ended = events[-1].ended
        return (
            [event.number for event in events] == list(range(1, len(events) + 1))
            and sum(event.HasField("ended") for event in events) == 1
            and (ended.state, ended.attempts) == (JOB_STATE_SUCCEEDED, 1)
            and not check(problem, ended.plan)
        )

    return sum(await asyncio.gather(*map(submit_and_watch, range(jobs))))


def _memory(replicas: list[ServerProcess]) -> str:
    servers, solvers = zip(*(replica.resident_mb() for replica in replicas), strict=True)
    return f"servers {' + '.join(f'{mb:.0f}' for mb in servers)} MB, their solvers {sum(solvers):.0f} MB"
