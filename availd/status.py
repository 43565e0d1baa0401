"""What the HTTP routes and the metrics may know of the daemon."""

from typing import Any, Protocol

from availd.config.model import Config
from availd.results.live import ShareStatus
from availd.runtime.element_states import LiveStates
from availd.runtime.faults.live import LiveFaults
from availd.runtime.recorder import Recorder
from availd.runtime.service_states import ServiceStates
from availd.runtime.windows import LiveWindows
from availd.worker.client import EstimatorClient


class Status(Protocol):
    config: Config
    role: str
    notice: str
    states: LiveStates
    services: ServiceStates
    windows: LiveWindows
    faults: LiveFaults
    recorder: Recorder | None
    """The polling side. None in a process that only computes."""
    estimator: EstimatorClient[Any] | None
    """The client of the estimator process. None in a process that only polls."""
    share_status: ShareStatus | None
    """How this estimator's share of the services stands. None with no share, or before the first figures."""
    reload_succeeded: bool
    reloaded_at: float

    @property
    def ready(self) -> bool: ...

    @property
    def store_failing(self) -> bool: ...
