"""How jobs are stored. Binary columns hold the API's own protobuf messages.

FORMAT goes up with any change that an older server would misread. Servers of the format before keep
running during an upgrade, so a column that is added needs a default in the database that suits their rows.
"""

import sqlalchemy as sa

FORMAT = 2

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
    # Only servers of format 1 read this. They refuse a job where it is above DBOS's count of its starts.
    sa.Column("dispatch", sa.Integer, nullable=False, default=0),
    sa.Column("attempts", sa.Integer, nullable=False, default=0),
    sa.Column("crashes", sa.Integer, nullable=False, default=0),
    sa.Column("search_seconds", sa.Double, nullable=False, default=0.0),
    sa.Column("last_event", sa.Integer, nullable=False, default=0),
    sa.Column("best", sa.LargeBinary),  # Goals
    sa.Column("progress", sa.LargeBinary),  # Progress
    sa.Column("error", sa.LargeBinary),  # JobError
    # Since format 2.
    sa.Column("name", sa.Text, nullable=False, server_default=""),
    sa.Column("folded_name", sa.Text, nullable=False, server_default=""),  # SQLite folds only ASCII
    sa.Column("priority", sa.Integer, nullable=False, server_default="0"),
    # When it was given its workflow, and null before. Format 1 did so at once.
    sa.Column("offer_micros", sa.BigInteger, server_default="0"),
    sa.Column("claim", sa.Text),  # new each time that a worker receives the job
    sa.Column("gap", sa.Double),
    sa.Column("gap_goal", sa.Integer),  # a Goal
    sa.Column("plan_status", sa.Integer),  # a PlanStatus
    sa.UniqueConstraint("tenant", "request_id"),
    sa.Index("emuplan_jobs_by_age", "tenant", "create_micros", "id"),
)

tenants = sa.Table(
    "emuplan_tenants",
    metadata,
    sa.Column("tenant", sa.Text, primary_key=True),
    sa.Column("served_micros", sa.BigInteger, nullable=False),
)

# When this database was restored from a backup.
restores = sa.Table("emuplan_restores", metadata, sa.Column("micros", sa.BigInteger, primary_key=True))

# Workers write a row here and delete it again, to learn whether they can.
probes = sa.Table(
    "emuplan_probes",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("filling", sa.LargeBinary, nullable=False),
)


def _messages_of_jobs(name: str, *further_keys: sa.Column[int]) -> sa.Table:
    job = sa.Column("job_id", sa.Text, sa.ForeignKey(jobs.c.id, ondelete="CASCADE"), primary_key=True)
    return sa.Table(name, metadata, job, *further_keys, sa.Column("message", sa.LargeBinary, nullable=False))


requests = _messages_of_jobs("emuplan_job_requests")  # SolveRequest
plans = _messages_of_jobs("emuplan_job_plans")  # Plan
# JobEvent. The last one is stored without its job, which is read from the other tables.
events = _messages_of_jobs("emuplan_job_events", sa.Column("number", sa.Integer, primary_key=True))
