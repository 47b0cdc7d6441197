"""Who may read and who may act."""

import secrets
import socket
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from daq.monitor.address import ip_address, is_loopback

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_NO_TOKEN = "This needs the monitor's token: open the whole address that prtcal printed."


class Guard:
    """Stands before every route. `host` is the address or name that the monitor listens on."""

    def __init__(self, app: ASGIApp, host: str, token: str) -> None:
        self._app, self._host, self._token = app, host.lower(), token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request = Request(scope)
        request.state.has_token = self._has_token(request)
        refusal = self._refusal(request)
        app = JSONResponse({"error": refusal}, 403) if refusal else self._app
        await app(scope, receive, send_with_headers)

    def _refusal(self, request: Request) -> str | None:
        host = request.headers.get("host", "")
        name = _name_in(host)
        # Another site can point its own name at this PC, but it cannot change that name.
        if not self._is_ours(name):
            return "The monitor does not answer to this name: use the address that prtcal printed."
        if request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return "The monitor takes no requests from other sites."
        if request.state.has_token:
            return None
        local = request.client and is_loopback(request.client.host) and is_loopback(name)
        # The page itself holds nothing of the run, and must load before it can send the token.
        of_the_run = request.scope["path"].startswith(("/api/", "/files/"))
        reading = request.method in ("GET", "HEAD")
        return None if reading and (local or not of_the_run) else _NO_TOKEN

    def _has_token(self, request: Request) -> bool:
        given = request.headers.get("authorization", "").removeprefix("Bearer ")
        if request.scope["path"].startswith("/files/"):
            # A link cannot carry a header.
            given = request.query_params.get("token", given)
        return secrets.compare_digest(given.encode(errors="replace"), self._token.encode())

    def _is_ours(self, name: str) -> bool:
        if is_loopback(name) or (name and name == self._host):
            return True
        if is_loopback(self._host):
            return False
        own = socket.gethostname().lower()
        return ip_address(name) is not None or name in (own, f"{own}.local")


def _name_in(host: str) -> str:
    try:
        parts = urlsplit(f"//{host}")
    except ValueError:
        return ""
    return (parts.hostname or "") if parts.netloc == host and "@" not in host else ""
