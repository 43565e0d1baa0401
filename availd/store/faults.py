"""The open faults, which processes share so that an alert keeps its identity through a restart or failover.

The table is no part of the store's format: it holds nothing of the record, is made when it is first needed,
and may be dropped at any time. Releases that do not know it are not disturbed by it.
"""

import sqlalchemy as sa

from availd.store.database import Database
from availd.store.migrations import stored_format

_faults = sa.Table(
    "availd_open_faults",
    sa.MetaData(),
    sa.Column("share", sa.Text, nullable=False),
    sa.Column("body", sa.Text, nullable=False),
)


class FaultRow:
    """The one row of a share of the services, or of a whole installation. Its text is empty at first."""

    def __init__(self, database: Database, share: str) -> None:
        self._database, self._share = database, share

    def read(self) -> str | None:
        """None if there is no store yet. A file with only this table would seem another program's."""
        if self._database.path and not self._database.path.exists():
            return None
        with self._database.reading() as connection:
            return self._text(connection) if stored_format(connection, self._database.name) else None

    def replace(self, old: str, new: str) -> bool:
        """Stores `new`, unless another process has changed the row since it read `old`."""
        with self._database.writing() as connection:
            self._database.take_turn(connection)
            self._database.check_whole(connection)
            if self._text(connection) != old:
                return False
            _faults.create(connection, checkfirst=True)
            connection.execute(_faults.delete().where(_faults.c.share == self._share))
            connection.execute(_faults.insert().values(share=self._share, body=new))
        return True

    def _text(self, connection: sa.Connection) -> str:
        if not sa.inspect(connection).has_table(_faults.name):
            return ""
        return connection.scalar(sa.select(_faults.c.body).where(_faults.c.share == self._share)) or ""
