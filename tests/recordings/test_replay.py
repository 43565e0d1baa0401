"""Each file here was written by `availd probe --record`."""

from pathlib import Path

import pytest

from tests.support.replay import replay


@pytest.mark.parametrize("file", sorted(Path(__file__).parent.glob("*.yaml")), ids=lambda file: file.stem)
async def test_a_recorded_device_gets_its_recorded_verdict(file, tmp_path):
    now, recorded = await replay(file, tmp_path)
    assert now == recorded
