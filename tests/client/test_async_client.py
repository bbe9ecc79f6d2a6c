"""The asyncio client does what the blocking one does."""

import asyncio
import inspect

import pytest

from benchmarks.load.servers import free_address
from emuplan.v1 import jobs_pb2, plan_pb2
from emuplan.v1.problem_pb2 import Problem
from emuplan_client import AsyncClient, Client, InvalidRequestError, NotFoundError
from tests.server.harness import assert_checked, latest_solver, wait_for_exit
from tests.server.problems import ONE_THREAD, endless, shuttle


def run(server, scenario):
    async def connected():
        async with asyncio.timeout(120), AsyncClient(server.address) as client:
            return await scenario(client)

    return asyncio.run(connected())


def test_both_clients_have_the_same_methods_and_arguments():
    def surface(client):
        names = [name for name in vars(client) if name == "__init__" or not name.startswith("_")]
        return {name: list(inspect.signature(getattr(client, name)).parameters) for name in names}

    assert surface(AsyncClient) == surface(Client)


def test_solving_validating_and_checking(server):
    async def scenario(client):
        seen = asyncio.Queue()
        plan = await client.solve(shuttle(2), on_progress=seen.put)
        assert (plan.units, seen.empty()) == (2, False)
        assert [item async for item in client.solve_stream(shuttle(2))][-1].rotations == plan.rotations
        assert await client.check_plan(shuttle(2), plan) == []
        with pytest.raises(InvalidRequestError) as failure:
            await client.solve(Problem())
        assert failure.value.faults == await client.validate_problem(Problem()) != []

    run(server, scenario)


def test_the_life_of_a_job(server):
    async def scenario(client):
        jobs = [await client.submit_job(shuttle(pairs)) for pairs in (1, 2)]
        assert [
            plan.units for plan in await asyncio.gather(*(client.wait_for_job(job.id) for job in jobs))
        ] == [1, 2]
        assert [job.id async for job in client.list_jobs(page_size=1)][:2] == [jobs[1].id, jobs[0].id]
        assert (await client.cancel_job(jobs[0].id)).state == jobs_pb2.JOB_STATE_SUCCEEDED
        await client.delete_job(jobs[0].id)
        with pytest.raises(NotFoundError):
            await client.get_job(jobs[0].id)

    run(server, scenario)


def test_the_cancel_event_keeps_the_best_plan(server):
    async def scenario(client):
        cancel = asyncio.Event()
        return await client.solve(
            endless(), ONE_THREAD, on_plan=lambda plan: plan.rotations and cancel.set(), cancel=cancel
        )

    plan = run(server, scenario)
    assert plan.stop_reason == plan_pb2.STOP_REASON_CANCELLED
    assert_checked(plan)


def test_cancelling_the_task_ends_the_search(server):
    async def scenario(client):
        searching = asyncio.Event()
        task = asyncio.create_task(
            client.solve(
                endless(), ONE_THREAD, on_progress=lambda progress: progress.stage and searching.set()
            )
        )
        await searching.wait()
        solver = latest_solver(server)
        task.cancel()
        assert await asyncio.to_thread(wait_for_exit, solver)

    run(server, scenario)


def test_a_watch_resumes_across_a_restart(start):
    flags = ("--listen", free_address())
    first = start(*flags)

    async def scenario(client):
        job, events = await client.submit_job(endless(), ONE_THREAD), []
        async for event in client.watch_job(job.id):
            events.append(event)
            if event.number == 2:
                first.kill()
                start(*flags)
            if event.started.number == 2:
                await client.cancel_job(job.id)
        assert events == [event async for event in client.watch_job(job.id)]
        assert events[-1].ended.attempts == 2

    run(first, scenario)
