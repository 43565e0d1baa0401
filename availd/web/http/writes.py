"""What a request that changes the record must pass, and the reading of its body."""

import asyncio
import json
from collections.abc import Collection
from urllib.parse import urlsplit

from aiohttp import web

from availd.errors import InputError
from availd.web import limits
from availd.web.http.query import Query
from availd.web.http.replies import Refusal

WRITER = web.RequestKey[str | None]("writer")
"""The name under which the caller may write, or None."""


def admit_write(request: web.Request, writers: Collection[str]) -> None:
    if request.method != "POST":
        raise Refusal(405, "This route changes the record. Use POST.")
    if not writers:
        raise Refusal(403, "Writing over HTTP is off. See --web.writer in `availd run --help`.")
    if request[WRITER] is None:
        raise Refusal(403, "This user may read, but not write.")
    # A browser sends its user's password or certificate whichever site asks it to. But no form can send
    # JSON, and another site's script can only after a preflight, which availd never grants.
    if _is_from_another_site(request):
        raise Refusal(403, "A page of another site may not write.")
    if request.content_type != "application/json":
        raise Refusal(415, "Send a JSON object, with Content-Type: application/json.")


def _is_from_another_site(request: web.Request) -> bool:
    """Whether a browser sent the request from another site.

    Browsers send Sec-Fetch-Site only over TLS or to loopback, and Origin always. Programs send neither.
    """
    if site := request.headers.get("Sec-Fetch-Site"):
        return site != "same-origin"
    try:
        return "Origin" in request.headers and urlsplit(request.headers["Origin"]).netloc != request.host
    except ValueError:
        return True


async def body_of(request: web.Request) -> Query:
    """A JSON object, as the pairs that a URL would have. A list repeats its key, and null leaves it out."""
    if request.query:
        raise InputError("Put the parameters in the body, and none in the URL.")
    try:
        async with asyncio.timeout(limits.BODY_SECONDS):
            given = json.loads(await request.read())
    except web.HTTPRequestEntityTooLarge:
        raise Refusal(
            413, f"The body is over {limits.MAX_BODY_BYTES >> 10} KiB. Use a type or a label."
        ) from None
    except (TimeoutError, ConnectionError, web.RequestPayloadError):
        raise Refusal(408, f"The body did not arrive whole within {limits.BODY_SECONDS:g} s.") from None
    except (ValueError, RecursionError):
        given = None
    if not isinstance(given, dict):
        raise InputError("The body is not a JSON object.")
    pairs = []
    for name, values in given.items():
        for value in values if isinstance(values, list) else [values]:
            if isinstance(value, dict | list):
                raise InputError(f"{name[:80]!r}: give text, a number, true or false, or a list of those.")
            if value is not None:
                pairs.append((name, value if isinstance(value, str) else json.dumps(value)))
    return Query(tuple(pairs))
