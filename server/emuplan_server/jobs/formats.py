"""Creates the tables, or brings those of an earlier release up to date."""

import sqlalchemy as sa

from emuplan_server.jobs import tables


class UnknownFormatError(Exception):
    def __init__(self, version: int) -> None:
        super().__init__(
            f"holds jobs in format {version}, and this emuplan reads formats up to {tables.FORMAT}; "
            "use the release that wrote it, or a later one"
        )


def stored_format(connection: sa.Connection) -> int | None:
    """None if the database was never used for jobs."""
    if not sa.inspect(connection).has_table(tables.stored_format.name):
        return None
    version: int | None = connection.scalar(sa.select(tables.stored_format.c.version))
    if version is not None and not 1 <= version <= tables.FORMAT:
        raise UnknownFormatError(version)
    return version


def bring_up_to_date(connection: sa.Connection) -> int | None:
    """Gives the format that it found. Only tables and columns are added, so servers that run go on."""
    version = stored_format(connection)
    if version != tables.FORMAT:
        tables.metadata.create_all(connection)
        present = {column["name"] for column in sa.inspect(connection).get_columns(tables.jobs.name)}
        for column in tables.jobs.columns:
            if column.name not in present:
                definition = sa.schema.CreateColumn(column).compile(connection)
                connection.exec_driver_sql(f"ALTER TABLE {tables.jobs.name} ADD COLUMN {definition}")
        connection.execute(tables.stored_format.delete())
        connection.execute(tables.stored_format.insert().values(version=tables.FORMAT))
    return version
