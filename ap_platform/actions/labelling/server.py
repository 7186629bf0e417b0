"""The page's web server. It listens on loopback, and answers the page alone."""

import json
import os
import re
import sys
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from socketserver import ThreadingTCPServer
from typing import TYPE_CHECKING, Any

from ap_ml.stance import STANCES
from ap_platform.errors import UserError, plain_message

if TYPE_CHECKING:
    from ap_platform.actions.labelling.desk import Desk

_FILES = {
    "/": ("page.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    "/page.js": ("page.js", "text/javascript"),
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
# Any port, since an SSH tunnel may have its own.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?")
_STANCE_OF = {stance: stance for stance in STANCES} | {"skip": ""}
_LONGEST_BODY = 1000


class PageServer(ThreadingTCPServer):
    """Not http.server's own, which asks the DNS for its name."""

    daemon_threads = True
    allow_reuse_address = os.name != "nt"  # There it would take a port that is in use.
    desk: "Desk"

    def __init__(self, port: int) -> None:
        try:
            super().__init__(("127.0.0.1", port), _Handler)
        except OSError as error:
            raise UserError(f"Port {port}: {error.strerror}. Choose another --port.") from None
        self.address = f"http://127.0.0.1:{self.server_address[1]}"

    def serve(self, desk: "Desk") -> None:
        self.desk = desk
        self.serve_forever(0.1)

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError):  # A tab was closed or reloaded.
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: PageServer
    timeout = 30

    def do_GET(self) -> None:
        self._respond()

    def do_POST(self) -> None:
        self._respond()

    def log_message(self, format: str, *args: Any) -> None:
        pass

    def _respond(self) -> None:
        path = self.path.partition("?")[0]
        try:
            if not self._is_from_the_page():
                advice = f"Type {self.server.address} into the address bar."
                self._refuse(HTTPStatus.FORBIDDEN, f"Other sites are not answered. {advice}")
            elif self.command == "GET" and path in _FILES:
                name, kind = _FILES[path]
                self._send(HTTPStatus.OK, kind, files(__package__).joinpath(name).read_bytes())
            elif self.command == "GET" and path == "/state":
                self._send_json(self.server.desk.state())
            elif self.command == "POST" and path == "/answer":
                self._answer()
            else:
                self._refuse(HTTPStatus.NOT_FOUND, "There is no such page.")
        except (UserError, OSError) as error:
            if (message := plain_message(error)) is None:
                raise
            self._refuse(HTTPStatus.INTERNAL_SERVER_ERROR, message)

    def _is_from_the_page(self) -> bool:
        """The Host gives away a site whose name was pointed at this machine."""
        host = self.headers.get("Host", "")
        return (
            _OWN_HOST.fullmatch(host) is not None
            and self.headers.get("Origin", f"http://{host}") == f"http://{host}"
            and self.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
        )

    def _answer(self) -> None:
        # No form can send JSON, and another site's script would have to ask first.
        if self.headers.get_content_type() != "application/json":
            return self._refuse(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "Send JSON.")
        match self._body():
            case {"key": str(key), "answer": "undo"}:
                is_saved, state = self.server.desk.undo(key)
            case {"key": str(key), "answer": str(answer)} if answer in _STANCE_OF:
                is_saved, state = self.server.desk.answer(key, _STANCE_OF[answer])
            case _:
                return self._refuse(HTTPStatus.BAD_REQUEST, "Send a post's key and an answer.")
        self._send_json(state | {"is_saved": is_saved})

    def _body(self) -> Any:
        try:
            length = int(self.headers.get("Content-Length", ""))
            return json.loads(self.rfile.read(length)) if 0 < length <= _LONGEST_BODY else None
        except (ValueError, RecursionError):
            return None

    def _refuse(self, status: HTTPStatus, message: str) -> None:
        self._send(status, "text/plain", message.encode("utf-8", "replace"))

    def _send_json(self, value: Any) -> None:
        self._send(HTTPStatus.OK, "application/json", json.dumps(value).encode())

    def _send(self, status: HTTPStatus, kind: str, body: bytes) -> None:
        self.send_response(status)
        about = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body))}
        for header in (_HEADERS | about).items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(body)
