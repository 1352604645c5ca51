"""The HTTP server. Only a form that is posted from its own pages, under a login, can change anything."""

import base64
import errno
import hmac
import logging
import socket
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from monitor.config.network import Http
from monitor.errors import InputError, UnavailableError
from monitor.tls import server_context

log = logging.getLogger(__name__)
HTML = "text/html; charset=utf-8"
# Scripts and data come from the daemon alone. The plots need inline styles, and images that they make themselves.
_POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_USUAL_HEADERS = {
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "Content-Security-Policy": _POLICY,
    "Referrer-Policy": "same-origin",
}
# Room for a long note, at up to twelve bytes a character once it is encoded.
_LARGEST_FORM_BYTES = 32_768


@dataclass(frozen=True)
class Reply:
    body: bytes | str
    content_type: str = "text/plain; charset=utf-8"
    status: int = 200
    headers: Mapping[str, str] = field(default_factory=dict)  # they add to the usual ones, or replace them
    gzipped: bytes | None = None  # the same body, for a client that accepts gzip


# It is given the query's values. One that is listed as "POST /path" is given the fields of a form.
Route = Callable[[dict[str, str]], Reply]


def _login(settings: Http) -> bytes | None:
    """The Authorization header that is wanted."""
    if not settings.username:
        return None
    return b"Basic " + base64.b64encode(f"{settings.username}:{settings.password()}".encode())


class _Server(ThreadingHTTPServer):
    def __init__(self, settings: Http, routes: dict[str, Route]) -> None:
        self.routes, self.login = routes, _login(settings)
        self._tls = server_context(settings.tls) if settings.tls else None
        self.address_family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
        super().__init__((settings.host, settings.port), _Handler)

    def get_request(self) -> tuple[socket.socket, Any]:
        connection, address = super().get_request()
        if self._tls:
            # The handshake is left to the request's own thread, so a slow client holds up no other.
            connection = self._tls.wrap_socket(connection, server_side=True, do_handshake_on_connect=False)
        return connection, address

    def handle_error(self, request: Any, client_address: Any) -> None:
        log.debug("an HTTP connection failed", exc_info=True)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 30
    server_version, sys_version = "turbine-monitor", ""

    def do_GET(self) -> None:
        reply = self._reply()
        body = reply.body.encode() if isinstance(reply.body, str) else reply.body
        headers = {"Content-Type": reply.content_type, **_USUAL_HEADERS, **reply.headers}
        if reply.gzipped is not None:
            headers["Vary"] = "Accept-Encoding"
            if "gzip" in self.headers.get("Accept-Encoding", ""):
                body, headers["Content-Encoding"] = reply.gzipped, "gzip"
        self.send_response(reply.status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.send_header("Content-Length", str(len(body)))
        if reply.status == 401:
            self.send_header("WWW-Authenticate", 'Basic realm="turbine-monitor", charset="UTF-8"')
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)

    do_HEAD = do_POST = do_GET

    def _reply(self) -> Reply:
        url = urlsplit(self.path)
        given = self.headers.get("Authorization", "").encode(errors="replace")
        if self.server.login and url.path != "/healthz" and not hmac.compare_digest(given, self.server.login):
            return Reply("a username and password are needed\n", status=401)
        try:
            if self.command == "POST":
                return self._posted(url.path)
            route = self.server.routes.get(url.path)
            return route(dict(parse_qsl(url.query))) if route else Reply("not found\n", status=404)
        except InputError as error:
            return Reply(f"{error}\n", status=404)
        except Exception:
            log.exception("an HTTP request failed", extra={"path": url.path})
            return Reply("internal error; see the log\n", status=500)

    def _posted(self, path: str) -> Reply:
        length = self.headers.get("Content-Length", "")
        if not (length.isascii() and length.isdigit()):
            return Reply("a form needs a Content-Length\n", status=411)
        if len(length) > 9 or int(length) > _LARGEST_FORM_BYTES:
            return Reply(f"a form may hold {_LARGEST_FORM_BYTES:,} bytes; shorten the note\n", status=413)
        # It is read before any refusal, or closing the connection could cut the answer off.
        form = self.rfile.read(int(length))
        route = self.server.routes.get(f"POST {path}")
        if not (route and self.server.login):
            text = "nothing can be changed here; an alarm's page takes actions once http.username is set\n"
            return Reply(text, status=405, headers={"Allow": "GET, HEAD"})
        if not self._is_from_own_page():
            text = "this form came from another site; behind a proxy, have it pass on Host or X-Forwarded-Host\n"
            return Reply(text, status=403)
        if len(form) < int(length):
            return Reply("the form was cut short; send it again\n", status=400)
        return route(dict(parse_qsl(form.decode(errors="replace"))))

    def _is_from_own_page(self) -> bool:
        """As far as the browser says. It sends Sec-Fetch-Site only over HTTPS or to its own computer."""
        if site := self.headers.get("Sec-Fetch-Site"):
            return site == "same-origin"
        if origin := self.headers.get("Origin"):
            forwarded = self.headers.get("X-Forwarded-Host", "").split(",")[0].strip()
            host = origin.partition("://")[2].lower()
            return bool(host) and host in (self.headers.get("Host", "").lower(), forwarded.lower())
        return True

    def log_message(self, format: str, *args: Any) -> None:
        log.debug("http", extra={"request": format % args})


@contextmanager
def serving(settings: Http, routes: dict[str, Route]) -> Iterator[str]:
    """Yields the server's address."""
    try:
        server = _Server(settings, routes)
    except OSError as error:
        kind = UnavailableError if error.errno == errno.EADDRINUSE else InputError
        raise kind(f"http: cannot listen on {settings.host}:{settings.port}: {error.strerror}") from None
    threading.Thread(target=server.serve_forever, args=(0.2,), name="http", daemon=True).start()
    try:
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        yield f"http{'s' * bool(settings.tls)}://{host}:{server.server_port}"
    finally:
        server.shutdown()
        server.server_close()
