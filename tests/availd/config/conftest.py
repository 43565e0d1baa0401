import textwrap

import pytest

from availd.config.load import load_config


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(text, encoding="utf-8"):
        (tmp_path / "c.yaml").write_text(textwrap.dedent(text).lstrip("\n"), encoding)
        return load_config("c.yaml")

    return load
