"""NetBox's REST API. The token goes to the address that the user gave, and nowhere else.

So it uses no proxy, takes a redirect as an error, and uses only the query of a `next` link.
"""

import http.client
import ipaddress
import json
import re
import ssl
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias
from urllib.parse import quote, urlencode, urlsplit

from availd.errors import InputError, parameter

Json: TypeAlias = dict[str, Any]

PAGE_ROWS = 1000
TIMEOUT_SECONDS = 120


class Client:
    def __init__(self, url: str, token: str, ca_file: Path | None = None) -> None:
        self._token = re.sub(r"(?i)^(token|bearer)\s+", "", token.strip())
        if not re.fullmatch(r"[!-~]*", self._token):
            raise InputError("The token holds a space or a character that no token has. Copy it again.")
        try:
            parts = urlsplit(url)
            host, port = parts.hostname, parts.port
        except ValueError:
            host = None
        # The URL is not repeated, since a token may have been typed into it.
        if not host or parts.scheme not in ("http", "https") or "@" in url or parts.query or " " in host:
            raise InputError("Write NetBox's URL as https://netbox.example.net, with no user and no query.")
        self._origin = f"{parts.scheme}://{parts.netloc}"
        self._root = quote(parts.path.rstrip("/").removesuffix("/api"), safe="/%") + "/api/"
        self.exposes_token = bool(self._token) and parts.scheme == "http" and not _is_loopback(host)
        self._connection = (
            http.client.HTTPSConnection(host, port or 443, timeout=TIMEOUT_SECONDS, context=_trust(ca_file))
            if parts.scheme == "https"
            else http.client.HTTPConnection(host, port or 80, timeout=TIMEOUT_SECONDS)
        )
        self._headers = {"Accept": "application/json"}
        if self._token:
            scheme = "Bearer" if self._token.startswith("nbt_") else "Token"
            self._headers["Authorization"] = f"{scheme} {self._token}"

    def close(self) -> None:
        self._connection.close()

    def rows(self, path: str, filters: Sequence[tuple[str, str]] = ()) -> Iterator[Json]:
        """Yields a list's rows. A list that changes between pages is refused, as a row may be missed."""
        query = urlencode([*filters, ("limit", PAGE_ROWS), ("ordering", "id")])
        seen: set[int] = set()
        counts = set()
        while True:
            page = self.get(path, query)
            if not isinstance(page, dict) or not isinstance(page.get("results"), list):
                raise self._error(path, "the reply is not one of NetBox's lists. Check the URL")
            before = len(seen)
            seen.update(row["id"] for row in page["results"])
            counts.add(page["count"])
            yield from page["results"]
            if not page.get("next") or len(seen) == before or len(counts) > 1:
                break
            query = urlsplit(page["next"]).query
        if counts != {len(seen)}:
            raise self._error(path, "its pages do not add up. If NetBox was being edited, try again")

    def get(self, path: str, query: str = "") -> Any:
        try:
            self._connection.request("GET", f"{self._root}{path}/?{query}", headers=self._headers)
            response = self._connection.getresponse()
            body = self._without_token(response.read().decode(errors="replace"))
        except ssl.SSLCertVerificationError as error:
            fix = f"If your own CA signed it, give {parameter('ca_file')}"
            raise self._error(path, f"its certificate is refused: {error.verify_message}. {fix}") from None
        except (OSError, UnicodeError, http.client.HTTPException) as error:
            raise self._error(path, f"no reply: {getattr(error, 'strerror', None) or error}") from None
        if 300 <= response.status < 400:
            target = response.getheader("Location", "").partition("?")[0]
            cause = f"it redirects to {target}, and the token is not sent on. If that is NetBox, give its URL"
            raise self._error(path, cause)
        try:
            reply = json.loads(body)
        except ValueError:
            reply = None
        if response.status == 200 and reply is not None:
            return reply
        said = f" ({str(reply.get('detail', reply))[:300]})" if isinstance(reply, dict) else ""
        if response.status in (401, 403):
            fix = "Check the token, and that it may view this" if self._token else "Set NETBOX_TOKEN"
        else:
            fix = {200: "It is not JSON: check the URL", 400: "Check the filters", 404: "Check the URL"}.get(
                response.status, "Look in NetBox's log"
            )
        raise self._error(path, f"HTTP {response.status}{said}. {fix}")

    def _without_token(self, text: str) -> str:
        """Hides the token, which a server may echo. In a token of version 2, the secret follows the dot."""
        for secret in self._token, self._token.rpartition(".")[2]:
            if len(secret) >= 8:  # Anything shorter is no token, and would match ordinary words.
                text = text.replace(secret, "<secret>")
        return text

    def _error(self, path: str, cause: str) -> InputError:
        return InputError(self._without_token(f"{self._origin}{self._root}{path}/: {cause.strip()}."))


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _trust(ca_file: Path | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise InputError(f"{ca_file}: not a readable PEM certificate: {error.strerror}.") from None
