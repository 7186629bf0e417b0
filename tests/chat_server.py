"""A scripted chat server on loopback, which records what it is sent."""

import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from ap_ml.stance.served.model import PROBE
from tiny_models import CUES


def says(content, ending="stop", **choice):
    choice |= {"message": {"role": "assistant", "content": content}, "finish_reason": ending}
    return 200, {}, {"choices": [choice], "usage": {"total_tokens": 200}}


def fails(code, message="no", **headers):
    return code, headers, {"error": {"message": message}}


def by_cue(post, request=None):
    stance = next((stance for stance, cue in CUES.items() if cue in post), "neutral")
    return says(json.dumps({"stance": stance}))


def post_in(request):
    return json.loads(request["messages"][-1]["content"])["post"]


class ChatServer(ThreadingHTTPServer):
    """`respond(post, request)` gives a status, headers and a body."""

    request_queue_size = 64

    def __init__(self, respond):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.respond, self.requests, self.keys = respond, [], set()
        self.endpoint = f"http://127.0.0.1:{self.server_port}/v1"

    @property
    def posts(self):
        return [post for post in map(post_in, self.requests) if post != PROBE]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.requests.append(request)
        self.server.keys.add(self.headers["Authorization"])
        code, headers, body = self.server.respond(post_in(request), request)
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        with suppress(ConnectionError):  # The client may have timed out, or been killed.
            self.send_response(code)
            for header in ({"Content-Length": str(len(body))} | headers).items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def chat_server(respond=by_cue):
    with ChatServer(respond) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
