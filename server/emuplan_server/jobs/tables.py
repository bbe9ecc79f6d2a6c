"""How jobs are stored. Binary columns hold the API's own protobuf messages.

FORMAT goes up with any change that an older server would misread. It is also the application version
under which DBOS files the workflows, so an upgrade that keeps it strands no job.
"""

import sqlalchemy as sa

FORMAT = 1

metadata = sa.MetaData()

stored_format = sa.Table(
    "emuplan_format", metadata, sa.Column("version", sa.Integer, primary_key=True, autoincrement=False)
)

jobs = sa.Table(
    "emuplan_jobs",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("tenant", sa.Text, nullable=False),
    sa.Column("request_id", sa.Text),
    sa.Column("request_digest", sa.Text, nullable=False),
    sa.Column("trains", sa.Integer, nullable=False),
    sa.Column("state", sa.Integer, nullable=False, index=True),  # a JobState
    sa.Column("create_micros", sa.BigInteger, nullable=False),
    sa.Column("end_micros", sa.BigInteger, index=True),
    sa.Column("cancel_requested", sa.Boolean, nullable=False, default=False),
    # DBOS counts the times that it has handed the job to a worker. Only the latest one may write.
    sa.Column("dispatch", sa.Integer, nullable=False, default=0),
    sa.Column("attempts", sa.Integer, nullable=False, default=0),
    sa.Column("crashes", sa.Integer, nullable=False, default=0),
    sa.Column("search_seconds", sa.Double, nullable=False, default=0.0),
    sa.Column("last_event", sa.Integer, nullable=False, default=0),
    sa.Column("best", sa.LargeBinary),  # Goals
    sa.Column("progress", sa.LargeBinary),  # Progress
    sa.Column("error", sa.LargeBinary),  # JobError
    sa.UniqueConstraint("tenant", "request_id"),
    sa.Index("emuplan_jobs_by_age", "tenant", "create_micros", "id"),
)


def _messages_of_jobs(name: str, *further_keys: sa.Column[int]) -> sa.Table:
    job = sa.Column("job_id", sa.Text, sa.ForeignKey(jobs.c.id, ondelete="CASCADE"), primary_key=True)
    return sa.Table(name, metadata, job, *further_keys, sa.Column("message", sa.LargeBinary, nullable=False))


requests = _messages_of_jobs("emuplan_job_requests")  # SolveRequest
plans = _messages_of_jobs("emuplan_job_plans")  # Plan
# JobEvent. The last one is stored without its job, which is read from the other tables.
events = _messages_of_jobs("emuplan_job_events", sa.Column("number", sa.Integer, primary_key=True))
