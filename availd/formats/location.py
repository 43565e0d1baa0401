"""Where a store is: a SQLite file's path, or a PostgreSQL URL.

A path is shown in errors and becomes a file's name, so nothing that may hold a password may pass for one.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import parse_qsl, unquote

from collector.settings import SecretText, expand_home

_CONNECTION_STRING = re.compile(
    r"""
    (^|[\s;'"?&])(host|hostaddr|port|dbname|user|service|server|database)\s*= # host=db dbname=availd
    | (password|pwd)\s*=
    | ^[^/]*:.*@                                                              # user:password@db/availd
    | ^[^/:]+:(\d+|\*):[^/:]+:[^/:]+:                                          # a line of .pgpass
    """,
    re.IGNORECASE | re.VERBOSE | re.DOTALL,
)
_URL = re.compile(
    r"postgres(?:ql)?://(?:(?P<user>[^:/@]*)(?::(?P<password>[^@]*))?@)?"
    r"(?P<servers>[^/?@]*)(?:/(?P<database>[^?@]*))?(?:\?(?P<options>[^@]*))?"
)
_SERVER = re.compile(r"(?:\[([^\]]+)\]|([^:\[\]]*))(?::([0-9]{1,5})?)?")


@dataclass(frozen=True)
class PostgresUrl:
    user: str | None
    password: str | None = field(repr=False)
    servers: list[tuple[str, int | None]]
    database: str | None
    options: dict[str, str] = field(repr=False)


def postgres_url(text: str) -> PostgresUrl:
    """Parses a URL in libpq's form, which may list several servers. Its ValueError quotes none of the URL."""
    if not text.startswith(("postgresql://", "postgres://")):
        raise ValueError("write a file's path, or postgresql://USER:PASSWORD@HOST/DATABASE")
    # With a second @, part of the password would be taken for the host and shown in errors.
    if not (url := _URL.fullmatch(text)):
        raise ValueError("the URL is malformed. Percent-encode its password: @ is %40")
    servers = []
    for each in url["servers"].split(","):
        if not (server := _SERVER.fullmatch(each)) or int(server[3] or 1) not in range(1, 65536):
            raise ValueError(
                "write the URL's servers as HOST:PORT, with commas between, and IPv6 in [brackets]"
            )
        servers.append((unquote(server[1] or server[2]), int(server[3]) if server[3] else None))
    user, password, database = (
        unquote(url[key]) if url[key] else None for key in ("user", "password", "database")
    )
    options: dict[str, str] = {}
    for key, value in parse_qsl(url["options"] or ""):
        options[key] = f"{options[key]},{value}" if key in options else value
    return PostgresUrl(user, password, servers, database, options)


def is_url(location: str) -> bool:
    """Whether the location is meant as a URL. A mistyped one counts, so that it is refused and not shown."""
    return "://" in location or location.strip().lower().startswith(("postgres:", "postgresql:"))


def checked_location(location: SecretText) -> SecretText:
    """Raises ValueError, which does not quote the location, unless it is a good URL or a usable path."""
    if location.problem:
        return location
    if is_url(text := location.reveal()):
        postgres_url(text)
        return location
    if _CONNECTION_STRING.search(text):
        raise ValueError(
            "this looks like a connection string. Write postgresql://USER:PASSWORD@HOST/DATABASE, or a "
            "file's path. If a SQLite file has this very name, rename it"
        )
    return SecretText(str(expand_home(Path(text))))


def absolute_location(location: SecretText, folder: Path) -> SecretText:
    """Returns a URL unchanged, or a path made absolute from `folder`."""
    if location.problem or is_url(location.reveal()):
        return location
    return SecretText(str(folder.absolute() / location.reveal()))
