"""Lets in only the user who started the workbench, as Jupyter's server does.

The address carries a random token, which the first visit trades for an HttpOnly cookie. The Host
is checked against DNS rebinding, and the Origin against other sites' forms and websockets.
"""

from __future__ import annotations

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from regenpoint.workbench.folder import MOST_FILE_BYTES, TOO_LARGE

HOST = "127.0.0.1"
# Vue compiles its templates in the page, which needs 'unsafe-eval'.
_POLICY = (
    "default-src 'self'; script-src 'self' 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; font-src 'self' data:; "
    "connect-src 'self' ws://{host}; object-src 'none'; base-uri 'none'; form-action 'self'; "
    "frame-ancestors 'none'"
)
_HEADERS = {
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
}
_FORBIDDEN = 403, "Open the whole address that 'regenpoint open' printed, with its token."


def new_token() -> str:
    return secrets.token_hex(24)


class Guard:
    """Wraps the application, so that no page, file or websocket can be reached around it."""

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self.app = app
        self._hosts = [name + f":{port}" * (port != 80) for name in (HOST, "localhost")]
        self._token, self._single_use = token, ""
        self._cookie_name, self._cookie = f"regenpoint-{port}", new_token()

    def single_use_token(self) -> str:
        """For the browser's command line, which other users of the computer can read."""
        self._single_use = new_token()
        return self._single_use

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self.app(scope, receive, send)
            return
        request = HTTPConnection(scope)
        refusal = self._refusal(request)
        host = self._hosts[0] if refusal else request.headers["host"]

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update({**_HEADERS, "Content-Security-Policy": _POLICY.format(host=host)})
                if not (refusal or self._has_cookie(request)):
                    cookie = f"{self._cookie_name}={self._cookie}; Path=/; HttpOnly; SameSite=Lax"
                    headers.append("Set-Cookie", cookie)
            await send(message)

        if refusal is None:
            await self.app(scope, receive, send_guarded)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})  # the handshake gets a 403
        else:
            await PlainTextResponse(refusal[1], refusal[0])(scope, receive, send_guarded)

    def _refusal(self, request: HTTPConnection) -> tuple[int, str] | None:
        headers = request.headers
        host, origin = headers.get("host"), headers.get("origin")
        only_reads = request.scope.get("method") in ("GET", "HEAD")
        if host not in self._hosts:
            return _FORBIDDEN
        if origin != f"http://{host}" and not (origin is None and only_reads):
            return _FORBIDDEN
        if not (self._has_token(request) or self._has_cookie(request)):
            return _FORBIDDEN
        if "transfer-encoding" in headers:
            return 411, "State the length of the upload."
        if int(headers.get("content-length", 0)) > MOST_FILE_BYTES:
            return 413, TOO_LARGE
        return None

    def _has_token(self, request: HTTPConnection) -> bool:
        given = request.query_params.get("token", "")
        if given and _same(given, self._single_use):
            self._single_use = ""
            return True
        return _same(given, self._token)

    def _has_cookie(self, request: HTTPConnection) -> bool:
        return _same(request.cookies.get(self._cookie_name, ""), self._cookie)


def _same(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())
