"""Whose job or call goes next, and on which replica."""

import asyncio

import pytest

from benchmarks.load.servers import wait_until
from emuplan.v1 import jobs_pb2
from emuplan_client import Client, ResourceExhaustedError
from emuplan_server.solving.turns import Turn, Turns
from tests.server.harness import job_in_mid_solve, paused, searching, solver_of
from tests.server.problems import shuttle


@pytest.fixture
def tenants(start, tmp_path):
    """Starts a server for three tenants, and gives it with a client for each."""
    names, clients = ("north", "south", "west"), []
    (tmp_path / "tokens").write_text("".join(f"{name} the-token-of-{name}\n" for name in names))

    def serve(*flags):
        server = start("--tokens-file", tmp_path / "tokens", *flags)
        clients.extend(Client(server.address, token=f"the-token-of-{name}") for name in names)
        return server, *clients

    yield serve
    for client in clients:
        client.close()


def test_tenants_take_turns_within_their_shares_and_priority_orders_their_own_jobs(tenants, any_database):
    flags = ("--max-solves", 1, "--max-queued-jobs", 9, "--max-waiting-solves", 3)
    server, north, south, west = tenants(*flags, "--database", any_database)
    running = job_in_mid_solve(north)
    with paused(solver_of(server)):
        low, high, plain = ((north, north.submit_job(shuttle(), priority=p).id) for p in (-1, 100, 0))
        with pytest.raises(ResourceExhaustedError, match="quota of 3 queued jobs") as failure:
            north.submit_job(shuttle())
        assert failure.value.reason == "QUEUE_FULL"
        south_1, south_2, west_1 = (
            (client, client.submit_job(shuttle()).id) for client in (south, south, west)
        )

        calls = [north.solve_stream(shuttle()), south.solve_stream(shuttle())]
        next(calls[0])
        with pytest.raises(ResourceExhaustedError, match="share of 1 waiting solves"):
            north.solve(shuttle())
        next(calls[1])

        expected = [south_1, west_1, high, south_2, plain, low]
        assert [client.get_job(job_id).queue_position for client, job_id in expected] == [1, 2, 3, 4, 5, 6]
        assert [job.queue_position for job in north.list_jobs()] == [5, 3, 6, 0]
    north.cancel_job(running.id)
    for client, job_id in expected:
        client.wait_for_job(job_id)
    assert [entry["job_id"] for entry in server.log("job started")[1:]] == [job_id for _, job_id in expected]
    assert [list(call)[-1].units for call in calls] == [1, 1]


def test_a_tenant_at_its_quota_of_running_jobs_leaves_the_turn_to_others(tenants):
    server, north, south, _ = tenants("--max-running-jobs-per-tenant", 1, "--max-queued-jobs-per-tenant", 1)
    running = job_in_mid_solve(north)
    with paused(solver_of(server)):
        waiting = north.submit_job(shuttle())
        with pytest.raises(ResourceExhaustedError, match="quota of 1"):
            north.submit_job(shuttle())
        assert south.wait_for_job(south.submit_job(shuttle()).id).units == 1
        assert north.get_job(waiting.id).state == jobs_pb2.JOB_STATE_QUEUED
    north.cancel_job(running.id)
    assert north.wait_for_job(waiting.id).units == 1


def test_a_replica_that_is_busy_with_a_solve_leaves_new_and_recovered_jobs_to_others(start, any_database):
    flags = ("--database", any_database, "--max-solves", 1, "--log-level", "debug")
    busy, doomed = start(*flags), start(*flags)
    with Client(busy.address) as client:
        stream = searching(client)
        with paused(solver_of(busy)):
            for _ in range(3):
                assert client.wait_for_job(client.submit_job(shuttle()).id).units == 1
            job = job_in_mid_solve(client)
            doomed.kill()
            busy.wait_for_log("job requeued", job_id=job.id)
            # This job or an earlier one: a replica that has passed one on is brought no other.
            busy.wait_for_log("job passed on, since every turn is taken")
            with start(*flags) as idle:
                assert idle.wait_for_log("job started", job_id=job.id)["after"] == "worker_lost"
                assert not busy.log("job started")
        stream.close()
        wait_until(lambda: client.get_job(job.id).attempts == 3, "the replica that is free again")
        assert client.cancel_job(job.id).plan.rotations


def test_those_who_wait_for_a_turn_get_it_in_rotation():
    async def order_of_service():
        turns, served = Turns(1), []

        async def search(party):
            turn = Turn(turns, party)
            await turn.take()
            await asyncio.sleep(0)
            served.append(party)
            turn.give_up()

        await asyncio.gather(*map(search, ["north", "north", "north", "north", "south", None, "south"]))
        return served, turns.free

    assert asyncio.run(order_of_service()) == (
        ["north", "north", "south", None, "north", "south", "north"],
        1,
    )
