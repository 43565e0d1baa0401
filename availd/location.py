"""Where a store is: a SQLite file's path, or a PostgreSQL URL.

A path is shown in errors and becomes a file's name, so nothing that may hold a password may pass for one.
"""

import re
from pathlib import Path

from collector.settings import SecretText, expand_home

_CONNECTION_STRING = re.compile(
    r"""
    (^|[\s;'"])(host|hostaddr|port|dbname|user|service|server|database)\s*=   # host=db dbname=availd
    | (password|pwd)\s*=
    | ^[^/]*:.*@                                                              # user:password@db/availd
    """,
    re.IGNORECASE | re.VERBOSE | re.DOTALL,
)


def is_url(location: str) -> bool:
    """Mistyped ones too, which the store then refuses without showing them."""
    return "://" in location or location.strip().lower().startswith(("postgres:", "postgresql:"))


def checked_location(location: SecretText) -> SecretText:
    """Raises ValueError, which does not quote the location, unless it is a URL or a usable path."""
    if location.problem or is_url(text := location.reveal()):
        return location
    if _CONNECTION_STRING.search(text):
        raise ValueError(
            "this looks like a connection string. Write postgresql://USER:PASSWORD@HOST/DATABASE, or a "
            "file's path. If a SQLite file has this very name, rename it"
        )
    return SecretText(str(expand_home(Path(text))))


def absolute_location(location: SecretText, folder: Path) -> SecretText:
    """A URL as it is, or a path made absolute from `folder`."""
    if location.problem or is_url(location.reveal()):
        return location
    return SecretText(str(folder.absolute() / location.reveal()))
