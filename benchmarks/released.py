"""The release that some rows are compared with. `make bench` installs it from this repository's history."""

import os
from pathlib import Path

from tests.support.processes import ROOT

NAME = "a569b7d"
_VENV = Path(os.environ.get("RELEASED", ROOT / ".venv" / NAME))
AVAILD = str(_VENV / "bin" / "availd")
PYTHON = str(_VENV / "bin" / "python")
