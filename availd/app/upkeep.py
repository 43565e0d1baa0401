"""Looking after the store: backups, the move to PostgreSQL, and pruning."""

from pathlib import Path
from typing import NamedTuple

from availd.app.inputs import Period
from availd.app.log import existing_store
from availd.config.model import Config
from availd.errors import InputError
from availd.formats.location import is_url
from availd.store import pruning, upkeep
from availd.store.lock_file import is_abandoned
from availd.store.records import milliseconds
from availd.store.store import create_store
from collector.settings import SecretText


class Copied(NamedTuple):
    events: int
    destination: str
    """Without any password."""


def back_up(config: Config, file: Path) -> Copied:
    with existing_store(config) as store:
        return Copied(upkeep.back_up(store, file), str(file))


def move(config: Config, destination: str) -> Copied:
    """Copies the store into an empty PostgreSQL database, and leaves the old one as it is."""
    if not is_url(destination):
        raise InputError("The destination is a postgresql:// URL. `availd backup` copies to a file.")
    with existing_store(config) as store:
        if store.database.path and not is_abandoned(store.database.path):
            raise InputError(
                f"{store.database.name}: availd is recording here. Stop it first, so nothing is left behind."
            )
        with create_store(SecretText(destination)) as target:
            return Copied(upkeep.copy_store(store, target), target.database.name)


def prune(
    config: Config, before: str, *, timezone: str | None = None, dry_run: bool
) -> tuple[pruning.Pruned, float]:
    """What was pruned, and before when. An old store is not migrated, since its disk may be too full."""
    cut = Period.parse(timezone=timezone).time("before", before)
    with existing_store(config, migrating=False) as store:
        return pruning.prune(store, milliseconds(cut), dry_run=dry_run), cut
