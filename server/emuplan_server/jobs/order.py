"""The order in which waiting jobs start. Each public function works within one transaction.

Tenants take turns: first those with the fewest jobs under way, and of them the one that was served
longest ago. A tenant's own jobs go by priority and then by age. DBOS keeps the order in which it was
given its workflows, so a job is offered to it only once a server has a turn for it.
"""

from collections import Counter
from collections.abc import Callable
from itertools import chain, zip_longest

import sqlalchemy as sa

from emuplan.v1.jobs_pb2 import JOB_STATE_QUEUED
from emuplan_server.jobs.database import lock_out_others, now_micros
from emuplan_server.jobs.tables import jobs, tenants

# An offer that no worker has taken up by then must not hold up the jobs behind it.
_OFFER_MICROS = 1_000_000

_QUEUED = jobs.c.state == JOB_STATE_QUEUED
_HELD = _QUEUED & jobs.c.offer_micros.is_(None)


def count_queued(connection: sa.Connection) -> Counter[str]:
    return _count_by_tenant(connection, _QUEUED)


def positions(connection: sa.Connection) -> dict[str, int]:
    """The place of each queued job, counted from 1, if nothing else were to change."""
    offered = sa.select(jobs.c.id).where(_QUEUED & ~_HELD).order_by(jobs.c.offer_micros, jobs.c.create_micros)
    lines: dict[str, list[str]] = {tenant: [] for tenant in _tenants_in_turn(connection, None)}
    for job_id, tenant in connection.execute(_held_jobs()):
        lines.setdefault(tenant, []).append(job_id)
    in_order = chain(connection.scalars(offered).all(), *zip_longest(*lines.values()))
    return {job_id: place for place, job_id in enumerate(filter(None, in_order), start=1)}


def has_open_offer(connection: sa.Connection) -> bool:
    recent = _QUEUED & (jobs.c.offer_micros > now_micros() - _OFFER_MICROS)
    return bool(connection.scalar(sa.select(sa.exists().where(recent))))


def can_offer(connection: sa.Connection, most_for_tenant: int | None) -> bool:
    return bool(_tenants_in_turn(connection, most_for_tenant))


def offer_next(
    connection: sa.Connection, most_for_tenant: int | None, enqueue: Callable[[sa.Connection, str], None]
) -> None:
    """Gives the next job its workflow, unless an earlier offer is still open."""
    lock_out_others(connection, "offer")
    if has_open_offer(connection) or not (in_turn := _tenants_in_turn(connection, most_for_tenant)):
        return
    tenant, now = in_turn[0], now_micros()
    job_id = connection.scalar(_held_jobs().where(jobs.c.tenant == tenant).limit(1))
    # It may have been cancelled just now.
    if connection.execute(jobs.update().where(jobs.c.id == job_id, _HELD).values(offer_micros=now)).rowcount:
        connection.execute(tenants.delete().where(tenants.c.tenant == tenant))
        connection.execute(tenants.insert().values(tenant=tenant, served_micros=now))
        enqueue(connection, str(job_id))


def _held_jobs() -> sa.Select[str, str]:
    by_rank = jobs.c.priority.desc(), jobs.c.create_micros, jobs.c.id
    return sa.select(jobs.c.id, jobs.c.tenant).where(_HELD).order_by(*by_rank)


def _tenants_in_turn(connection: sa.Connection, most_under_way: int | None) -> list[str]:
    """Those with a job to offer."""
    served = sa.func.coalesce(sa.func.max(tenants.c.served_micros), 0)
    query = sa.select(jobs.c.tenant).outerjoin(tenants, tenants.c.tenant == jobs.c.tenant).where(_HELD)
    query = query.group_by(jobs.c.tenant).order_by(served, sa.func.min(jobs.c.create_micros))
    if not (waiting := connection.scalars(query).all()):
        return []
    under_way = _count_by_tenant(connection, jobs.c.end_micros.is_(None) & ~_HELD)
    allowed = (tenant for tenant in waiting if not most_under_way or under_way[tenant] < most_under_way)
    return sorted(allowed, key=under_way.__getitem__)


def _count_by_tenant(connection: sa.Connection, which: sa.ColumnElement[bool]) -> Counter[str]:
    rows = connection.execute(sa.select(jobs.c.tenant, sa.func.count()).where(which).group_by(jobs.c.tenant))
    return Counter(dict(iter(rows)))
