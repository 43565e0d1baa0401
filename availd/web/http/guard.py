"""What every request passes through: who is asking, the limits, and the headers of the answer."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from availd.errors import InputError
from availd.web import limits
from availd.web.access.load import Access
from availd.web.http.connections import HttpConnection
from availd.web.http.replies import Refusal, Reply
from availd.web.http.writes import WRITER, admit_write
from availd.web.routes import PREFIX, WRITES

_POLICY = "Content-Security-Policy"
_PAGE_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'self'; require-trusted-types-for 'script'"
)
_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
    "Server": "availd",
}
_BY_STATUS = {
    401: {"WWW-Authenticate": 'Basic realm="availd", charset="UTF-8"'},
    405: {"Allow": "GET, HEAD"},
    429: {"Retry-After": "1"},
}


def takes_gzip(request: web.Request) -> bool:
    return "gzip" in request.headers.get("Accept-Encoding", "")


def respond(request: web.Request, reply: Reply) -> web.Response:
    packed = reply.gzipped if takes_gzip(request) else None
    return web.Response(
        body=packed or reply.body,
        status=reply.status,
        content_type=reply.content_type,
        charset="utf-8",
        headers=_BY_STATUS.get(reply.status, {})
        | ({"Content-Encoding": "gzip"} if packed else {})
        | ({_POLICY: reply.content_policy} if reply.content_policy else {}),
    )


def guard(current_access: Callable[[], Access]) -> Middleware:
    under_way: Counter[str] = Counter()

    @contextmanager
    def counted(kind: str, most: int) -> Iterator[None]:
        if under_way[kind] >= most:
            raise Refusal(429, f"{most} {kind} are being answered, which is the limit. Try again.")
        under_way[kind] += 1
        try:
            yield
        finally:
            under_way[kind] -= 1

    @web.middleware
    async def middleware(request: web.Request, handler: Handler) -> web.StreamResponse:
        connection = request.transport.get_protocol() if request.transport else None
        if not isinstance(connection, HttpConnection):  # the client has left
            return web.Response(status=400)
        access = current_access()
        with connection.answering(), ExitStack() as held:
            try:
                await _admit(request, access)
                if request.path == "/metrics":
                    held.enter_context(counted("scrapes", limits.MAX_SCRAPES))
                elif not request.path.startswith("/-/"):
                    held.enter_context(counted("requests", limits.MAX_REQUESTS))
                response = await handler(request)
            except Refusal as refusal:
                response = respond(request, refusal.reply)
            except InputError as error:
                response = respond(request, Reply.error(400, str(error)))
            except web.HTTPNotFound:
                missing = "There is no such route. Try /, /metrics or /api/v1/predict."
                response = respond(request, Reply.error(404, missing))
            if response.status == 405 and request.path.removeprefix(PREFIX) in WRITES:
                response.headers["Allow"] = "POST"
            policy = {_POLICY: response.headers.get(_POLICY, _PAGE_POLICY)}
            response.headers.update(_HEADERS | policy | dict(access.headers))
            if request.body_exists or connection.tls is not access.tls:
                response.force_close()
            # An answer holds memory until it has been read, so it counts against the limits until then.
            with suppress(ConnectionError):
                await response.prepare(request)
                await response.write_eof()
            return response

    return middleware


async def _admit(request: web.Request, access: Access) -> None:
    user = await _identify(request, access)
    request[WRITER] = user if user in access.writers else None
    if request.path.removeprefix(PREFIX) in WRITES:
        admit_write(request, access.writers)
    elif request.method not in ("GET", "HEAD"):
        raise Refusal(405, "This route is read-only. Use GET.")
    elif request.body_exists:
        raise Refusal(413, "A GET has no body. Put the parameters in the URL.")


async def _identify(request: web.Request, access: Access) -> str | None:
    """The user who gave a password or, where none is asked for, a name in the client's certificate."""
    user = None
    if access.client_names:
        certificate = request.get_extra_info("peercert") or {}
        names = access.client_names.intersection(name for _, name in certificate.get("subjectAltName", ()))
        if not names:
            raise Refusal(403, "The client certificate has no name that client_allowed_sans lists.")
        user = min(names & access.writers or names)
    if access.passwords:
        user = await access.passwords.user_of(request.headers.get("Authorization", ""))
        if user is None:
            raise Refusal(401, "Give a user name and password.")
    return user
