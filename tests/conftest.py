import json
import os
import shutil
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from filelock import FileLock

import tiny_models
from ap_platform.actions.demo.archive import user_id
from ap_platform.engine.dbt import prepared_project
from helpers import MARKUP, Result, cli, edit, quick_demo, write_csv

OPTIONAL_PARTS = """
[network]
edges = "edges.csv"
interactions = ["retweets", "mentions"]
[groups]
cuts = [0]
names = ["left", "=right"]
[counterfactuals.calm]
issue = "masking"
beta = 0
start = [0.6, 0.6]
[[events]]
date = 2020-06-01
label = "<b>An event</b>"
"""
OFFLINE_BROWSER = [
    "--disable-quic",
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]

if "PYTEST_XDIST_WORKER" in os.environ:  # Threads that wait on each other would share the cores.
    os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("AP_PLATFORM_TEST_DATA")
    if not folder:
        pytest.skip("needs real data: set AP_PLATFORM_TEST_DATA (see docs/development.md)")
    return Path(folder)


@pytest.fixture(scope="session")
def once(tmp_path_factory, worker_id):
    """Build a study once for all of pytest's processes. Gives its folder and the result."""
    shared = tmp_path_factory.getbasetemp()
    shared = shared if worker_id == "master" else shared.parent

    def built(name, build):
        folder, record = shared / name, shared / f"{name}.json"
        with FileLock(shared / f"{name}.lock"):
            if not record.exists():
                record.write_text(json.dumps(vars(build(folder))))
        result = Result(**json.loads(record.read_text()))
        assert result.status == 0, result.err
        return folder, result

    return built


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests of one costly study share a process, so that the other need not wait for it."""
    for item in items:
        for name in {"demo", "full_study", "planted"}.intersection(item.fixturenames):
            item.add_marker(pytest.mark.xdist_group(name))


@pytest.fixture(scope="session")
def demo(once, dbt_project):
    """The demo's public at its default size, and what a run printed. Do not change it."""

    def build(folder):
        edit(quick_demo(folder, dbt_project) / "study.toml", "trend = false", "trend = true")
        return cli("run", folder)

    return once("demo", build)


@pytest.fixture(scope="session")
def dbt_project(tmp_path_factory, worker_id):
    shared = tmp_path_factory.getbasetemp()
    return prepared_project((shared if worker_id == "master" else shared.parent) / "dbt")


@pytest.fixture(scope="session")
def built_small_study(once, dbt_project):
    return once("small", lambda f: cli("run", quick_demo(f, dbt_project, "--users", 200)))[0]


@pytest.fixture(scope="session")
def full_study(once, dbt_project):
    """A noisy demo with every optional part, and markup in an issue's name. Do not change it."""

    def build(folder):
        quick_demo(folder, dbt_project, "--users", 1500, "--label-noise", 0.1)
        settings = folder / "study.toml"
        edit(settings, "[issues.lockdowns]", f"[issues.'{MARKUP}']\nlabel_target = 'lockdowns'")
        ring = [
            (user_id(n), f"@DEMO_user_{(n + k) % 1500}") for n in range(1500) for k in range(1, 9)
        ]
        write_csv(folder / "edges.csv", "source,target", ring)
        settings.write_text(settings.read_text() + OPTIONAL_PARTS)
        return cli("run", folder)

    return once("full", build)[0]


@pytest.fixture
def browser_page():
    """A page in headless Chromium, whose `problems` are its errors and outside requests."""
    program = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if not program:
        pytest.skip("needs Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    def only_local(route):
        if route.request.url.startswith(("file:", "http://127.0.0.1:")):
            route.continue_()
        else:
            page.problems.append(route.request.url)
            route.abort()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=OFFLINE_BROWSER)
        page = browser.new_page(viewport={"width": 1400, "height": 1000})
        page.problems = []
        page.route("**/*", only_local)
        page.on("pageerror", page.problems.append)
        page.on("console", lambda said: said.type == "error" and page.problems.append(said.text))
        yield page
        browser.close()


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
