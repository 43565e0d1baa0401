"""The open faults, which processes share so that an alert keeps its identity through a restart or failover.

They are no part of the history, and a backup leaves them out.
"""

import sqlalchemy as sa

from availd.store.database import Database
from availd.store.migrations import has, stored_format
from availd.store.schema import open_faults


class FaultRow:
    """The one row of a share of the services, or of a whole installation. Its text is empty at first."""

    def __init__(self, database: Database, share: str) -> None:
        self._database, self._share = database, share
        self._is_kept = False

    def read(self) -> str | None:
        """None until the store has been created, or migrated to a format that keeps faults."""
        if self._database.path and not self._database.path.exists():
            return None
        with self._database.reading() as connection:
            self._is_kept = self._is_kept or has(open_faults, stored_format(connection, self._database.name))
            return self._text(connection) if self._is_kept else None

    def replace(self, old: str, new: str) -> bool:
        """Stores `new`, unless another process has changed the row since it read `old`."""
        with self._database.writing() as connection:
            self._database.take_turn(connection)
            self._database.check_whole(connection)
            if self._text(connection) != old:
                return False
            connection.execute(open_faults.delete().where(open_faults.c.share == self._share))
            connection.execute(open_faults.insert().values(share=self._share, body=new))
        return True

    def _text(self, connection: sa.Connection) -> str:
        return (
            connection.scalar(sa.select(open_faults.c.body).where(open_faults.c.share == self._share)) or ""
        )
