from contextlib import closing

from availd.store.database import Database
from availd.store.faults import FaultRow
from collector.settings import SecretText


def test_a_share_s_row_is_replaced_only_by_a_process_that_has_read_its_latest_text(tmp_path):
    with closing(Database(SecretText(str(tmp_path / "availd.db")))) as database:
        north, south = FaultRow(database, "north"), FaultRow(database, "south")
        assert north.read() is None
        database.open(create=True)
        assert north.replace(north.read(), "first")
        assert not north.replace("", "second")
        assert (north.read(), south.read()) == ("first", "")
