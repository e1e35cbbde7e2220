"""Before a request reaches a route, its origin, token and size are checked."""

import base64
import contextlib
import ipaddress
import secrets
from dataclasses import dataclass
from typing import NamedTuple

from fastapi import HTTPException
from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_BODY = 32_000_000
TOO_LARGE = f"body: is over the limit of {MAX_BODY // 10**6} MB. Send it in parts."
NO_TOKEN = "Authorization: send the token, as Bearer TOKEN. To read in a browser, give it as the password."
_SAFE_HEADERS = [
    (b"x-content-type-options", b"nosniff"),
    (b"x-frame-options", b"DENY"),
    (b"cache-control", b"no-store"),
]
# The second makes a browser ask for a password, so the token is never in an address, a history or a log.
_CHALLENGES = [(b"www-authenticate", b"Bearer"), (b"www-authenticate", b'Basic realm="aerodb"')]


def is_loopback(host: str) -> bool:
    """Tell whether a host name or address can be reached only from this machine."""
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False


def _is_cross_origin(method: str, host: str, headers: Headers) -> bool:
    """Tell whether a page of another origin sent a request. Following a link from one is allowed."""
    followed_link = method == "GET" and headers.get("sec-fetch-dest") == "document"
    if headers.get("sec-fetch-site", "none") not in ("none", "same-origin") and not followed_link:
        return True
    return headers.get("origin", f"http://{host}") not in (f"http://{host}", f"https://{host}")


def _given_token(headers: Headers, reads: bool) -> bytes:
    """Give a request's token. A browser sends a password again unasked, so that may only read."""
    scheme, _, given = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "basic" and reads:
        with contextlib.suppress(ValueError):
            return base64.b64decode(given).partition(b":")[2]
    return given.encode() if scheme.lower() == "bearer" else b""


class Refusal(NamedTuple):
    """A refusal is an HTTP status and the sentence that explains it."""

    status: int
    detail: str


@dataclass(frozen=True)
class SecurityMiddleware:
    """ASGI middleware that refuses requests that are foreign, unauthorised or too large."""

    app: ASGIApp
    token: str | None
    read_only: bool
    on_loopback: bool

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        received = 0

        async def receive_within_limit() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > MAX_BODY:
                raise HTTPException(413, TOO_LARGE)
            return message

        async def send_with_safe_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", ()), *_SAFE_HEADERS]
            await send(message)

        refusal = self._refusal(scope["method"], scope["path"], Headers(scope=scope))
        if refusal:
            response = JSONResponse({"detail": refusal.detail}, refusal.status)
            response.raw_headers += _CHALLENGES if refusal.status == 401 else []
            await response(scope, receive, send_with_safe_headers)
        else:
            await self.app(scope, receive_within_limit, send_with_safe_headers)

    def _refusal(self, method: str, path: str, headers: Headers) -> Refusal | None:
        """Return the reason to refuse a request, or None if it may pass."""
        host = headers.get("host", "")
        host_name = host if host.endswith("]") else host.rsplit(":", 1)[0]
        # A page elsewhere can point a name of its own at 127.0.0.1, and then be of the same origin.
        if self.on_loopback and not is_loopback(host_name):
            return Refusal(403, "Host: must be localhost or a loopback address.")
        if _is_cross_origin(method, host, headers):
            return Refusal(403, "Origin: a page from elsewhere may not use this service.")
        reads = method in ("GET", "HEAD") or (method == "POST" and path.endswith("/evaluate"))
        if self.token and not secrets.compare_digest(_given_token(headers, reads), self.token.encode()):
            return Refusal(401, NO_TOKEN)
        if not reads and (self.read_only or not self.token):
            return Refusal(403, "This service is read-only. To write or solve, start it with a token.")
        length = headers.get("content-length", "0")
        if length.isdecimal() and int(length) > MAX_BODY:
            return Refusal(413, TOO_LARGE)
        return None
