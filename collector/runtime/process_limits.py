"""Fits the process to many elements: its limit of file descriptors, and its garbage collector's pauses."""

import contextlib
import gc
import logging
import resource
from functools import cache

log = logging.getLogger(__name__)

SPARE_DESCRIPTORS = 256
LARGE_INVENTORY = 5000
GC_THRESHOLDS = (10_000, 1, 300)
"""Thresholds that collect young objects often, so that no pause is long, and all objects seldom.

At Python's 10 for the middle generation, one collection stops a reload for 0.3 s.
"""


def raise_descriptor_limit(sockets: int) -> None:
    """Raises the limit of file descriptors as far as the system allows, and warns if that is too few."""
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


def raise_gc_thresholds(elements: int) -> None:
    """Makes full collections rare. By default, probes in flight live long enough to keep causing them."""
    if elements >= LARGE_INVENTORY and 0 < gc.get_threshold()[0] < GC_THRESHOLDS[0]:
        gc.set_threshold(*GC_THRESHOLDS)


def freeze_lasting_objects(elements: int) -> None:
    """Exempts the elements' objects from collection, which would hold the polls up for half a second."""
    if elements >= LARGE_INVENTORY:
        _freeze_once()


@cache
def _freeze_once() -> None:
    """Freezes only once: frozen objects that later form cycles are never freed, so reloads must add none."""
    gc.freeze()
