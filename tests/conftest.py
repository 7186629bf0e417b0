import os
import shutil
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

import tiny_models
from helpers import cli, run_demo_variant


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("AP_PLATFORM_TEST_DATA")
    if not folder:
        pytest.skip("needs real data: set AP_PLATFORM_TEST_DATA (see docs/development.md)")
    return Path(folder)


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo at its default size: its folder, and what the command printed. Do not change it."""
    folder = tmp_path_factory.mktemp("demo") / "study"
    result = cli("demo", folder)
    assert result.status == 0, result.err
    return folder, result


@pytest.fixture(scope="session")
def built_small_study(demo, tmp_path_factory):
    folder = tmp_path_factory.mktemp("small") / "study"
    run_demo_variant(demo[0], folder, "--users", 150)
    return folder


@pytest.fixture
def small_study(built_small_study, tmp_path):
    """A built study to change at will, in a folder whose name needs quoting everywhere."""
    return shutil.copytree(built_small_study, tmp_path / "it's a [study] é")


@pytest.fixture
def serve():
    """Start a loopback server that answers with `respond(request)`: status, headers, body."""
    servers = []

    def start(respond):
        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                code, headers, body = respond(self)
                self.send_response(code)
                for header in ({"Content-Length": str(len(body))} | headers).items():
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *_):
                pass

        servers.append(HTTPServer(("127.0.0.1", 0), Handler))
        threading.Thread(target=servers[-1].serve_forever, args=(0.01,), daemon=True).start()
        return f"http://127.0.0.1:{servers[-1].server_port}"

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture(scope="session")
def tiny_llama(tmp_path_factory):
    return tiny_models.llama(tmp_path_factory.mktemp("llama"))
