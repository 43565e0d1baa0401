import tracemalloc

import pytest

from availd.errors import InputError
from availd.spreadsheets.cells import MOST_BYTES, read


def test_a_file_over_the_limit_is_refused_without_being_read(tmp_path):
    path = tmp_path / "large.csv"
    with path.open("wb") as file:
        file.truncate(MOST_BYTES + 1)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="is larger than 1 GiB"):
            read(path, None, [])
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 1 << 20
