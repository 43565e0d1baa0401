"""Keeps a running estimator's share registered, and tells the other shares that it is alive."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import closing, suppress

from availd.config.model import Config
from availd.errors import StoreError
from availd.process.threads import in_thread
from availd.sharding.registration import beat, register, registration_of
from availd.store.database import Database
from availd.store.records import milliseconds
from availd.store.store import Store
from collector.settings import SecretText

HEARTBEAT_SECONDS = 5


def registering(config: Config, bodies: Mapping[str, str], loaded_ms: int) -> Callable[[Store], list[str]]:
    """Prepares the write that records a share together with its services' versions."""
    registration = registration_of(config)
    return lambda store: register(store, registration, bodies, loaded_ms)


async def keep_beating(
    storage: SecretText,
    recorded: Callable[[], tuple[Config, float] | None],
    record_again: Callable[[Config, float], None],
    has_figures: Callable[[], bool],
) -> None:
    """Beats only while the estimator `has_figures`, so that the others also report one that is stuck.

    `recorded` gives the configuration in force and the time of its load, once the store has it.
    """
    with closing(Database(storage, impatient=True)) as database:
        while True:
            await asyncio.sleep(HEARTBEAT_SECONDS)
            if not (latest := recorded()) or not has_figures():
                continue
            config, loaded_at = latest
            assert config.share
            # The estimator process reports a store that is out of reach.
            with suppress(StoreError):
                known = await in_thread(beat, Store(database), config.share.scope, milliseconds(loaded_at))
                if not known and (latest := recorded()):
                    record_again(*latest)
