"""availd predicts the availability of services from the measured outages of their elements.

The names in `__all__` are the Python interface. The rest of the package is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from availd.errors import InputError
from availd.version import __version__

if TYPE_CHECKING:
    from availd.api import estimate, predict, sla_report
    from availd.config.load import load_config

__all__ = ["InputError", "__version__", "estimate", "load_config", "predict", "sla_report"]

_LATE = dict.fromkeys(("estimate", "predict", "sla_report"), "availd.api") | {
    "load_config": "availd.config.load"
}


def __getattr__(name: str) -> object:
    """Imports on first use, because pandas would make every command slow to start."""
    if name not in _LATE:
        raise AttributeError(f"module 'availd' has no attribute {name!r}")
    return getattr(import_module(_LATE[name]), name)
