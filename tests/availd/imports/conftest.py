import pytest

from availd.formats.times import parse_time
from availd.imports.files import read_events
from availd.imports.hints import Hints

MARCH = {"start": parse_time("2026-03-01"), "end": parse_time("2026-04-01")}


@pytest.fixture
def read_text(tmp_path):
    def read_text(text, *, period=MARCH, configured=(), renames=None, **hints):
        (tmp_path / "f").write_bytes(text.encode())
        options = {"configured": configured, "renames": renames, "now": parse_time("2026-06-01")}
        return read_events(tmp_path / "f", hints=Hints.parse(**hints), **period, **options)

    return read_text


@pytest.fixture
def hours():
    def hours(file, state):
        """Returns the hours of each element that spent any in the state."""
        rows, totals = file.history, {}
        lengths = (rows.ends(file.end) - rows.time) / 3600
        for element, length in zip(
            rows.element[rows.state == state], lengths[rows.state == state], strict=True
        ):
            totals[file.names[element]] = totals.get(file.names[element], 0) + length
        return {name: round(total, 6) for name, total in totals.items() if total}

    return hours
