"""Fitting the process to the number of elements."""

import contextlib
import gc
import logging
import resource
from functools import cache

log = logging.getLogger(__name__)

SPARE_DESCRIPTORS = 256
LARGE_INVENTORY = 5000
GC_THRESHOLDS = (10_000, 1, 300)
"""Young objects are collected often, so that no pause is long, and all objects seldom.

At Python's 10 for the middle generation, one collection stops a reload for 0.3 s.
"""


def raise_descriptor_limit(sockets: int) -> None:
    """Take all that the system allows, and say so if that is too few."""
    needed = sockets + SPARE_DESCRIPTORS
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY:
        return
    with contextlib.suppress(ValueError, OSError):
        wanted = max(soft, needed) if hard == resource.RLIM_INFINITY else hard
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
        soft = wanted
    if soft < needed:
        log.warning(
            "The probes may need %d file descriptors and the limit is %d. Raise it (LimitNOFILE= in systemd, "
            "or `ulimit -n`): a probe that cannot get one leaves its element unknown.",
            needed,
            soft,
        )


def calm_garbage_collector(elements: int) -> None:
    """By default, probes in flight outlive the young generations and keep causing full collections."""
    if elements >= LARGE_INVENTORY and 0 < gc.get_threshold()[0] < GC_THRESHOLDS[0]:
        gc.set_threshold(*GC_THRESHOLDS)


def spare_lasting_objects(elements: int) -> None:
    """A full collection would go through every element's objects, and hold the polls up for half a second."""
    if elements >= LARGE_INVENTORY:
        _freeze_once()


@cache
def _freeze_once() -> None:
    """Frozen objects that later form garbage in cycles are never freed, so each reload must not add more."""
    gc.freeze()
