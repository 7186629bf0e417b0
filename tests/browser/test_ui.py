"""The UI and its daemon, as `ap-platform ui` starts them."""

import contextlib
import http.client
import json
import os
import shutil
import signal
import subprocess
import sys
import time

import pytest

from helpers import (
    cli,
    edit,
    free_port,
    published,
    query,
    quick_demo,
    status,
    wait_for,
    write_lines,
)


class Ui:
    def __init__(self, study, port):
        self.study, self.port, self.address = study, port, f"http://127.0.0.1:{port}"

    def ask(self, question):
        time.sleep(1)  # Asking more often would slow the run.
        with (
            contextlib.suppress(OSError),
            contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port)) as server,
        ):
            server.request(
                "POST",
                "/graphql",
                json.dumps({"query": question}),
                {"Content-Type": "application/json"},
            )
            return json.loads(server.getresponse().read())["data"]
        return None

    def runs(self):
        found = self.ask("{ runsOrError { ... on Runs { results { status } } } }")
        statuses = [run["status"] for run in found["runsOrError"]["results"]]
        assert "FAILURE" not in statuses
        return statuses

    def stale(self):
        nodes = self.ask("{ assetNodes { assetKey { path } staleStatus } }")["assetNodes"]
        return {node["assetKey"]["path"][0] for node in nodes if node["staleStatus"] != "FRESH"}


@pytest.fixture
def study(tmp_path, dbt_project):
    return quick_demo(tmp_path / "a [study]", dbt_project, "--users", 150)


@pytest.fixture
def built(study):
    edit(study / "study.toml", "[stance]", "[refresh]\nsettle_seconds = 1\n[stance]")
    assert cli("run", study).status == 0


@pytest.fixture
def ui(study):
    port = free_port()
    command = [sys.executable, "-m", "ap_platform", "ui", study, "--port", str(port)]
    with subprocess.Popen(command, start_new_session=True) as server:
        try:
            served = Ui(study, port)
            wait_for(lambda: (served.ask("{ assetNodes { id } }") or {}).get("assetNodes"))
            yield served
        finally:
            server.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                server.wait(5)
            with contextlib.suppress(ProcessLookupError):
                os.killpg(server.pid, signal.SIGKILL)


@pytest.mark.slow
def test_materialize_all_succeeds(browser_page, ui):
    page = browser_page
    page.goto(f"{ui.address}/locations/ap_platform/jobs/refresh")
    page.get_by_role("button", name="Materialize all").click(timeout=120_000)
    page.get_by_text("Launched run").wait_for(timeout=120_000)
    page.goto("about:blank")  # Its polling would slow the run.
    wait_for(lambda: ui.runs() == ["SUCCESS"])
    page.goto(f"{ui.address}/runs")
    page.get_by_text("Success", exact=True).wait_for(timeout=60_000)
    page.goto("about:blank")
    assert ui.stale() == set()
    assert ui.ask("{ instance { runQueueConfig { maxConcurrentRuns } } }")["instance"] == {
        "runQueueConfig": {"maxConcurrentRuns": 1}
    }
    assert "Stop this study's UI" in cli("forget", ui.study, "1").refusal()


@pytest.mark.slow
def test_the_daemon_takes_up_a_dropped_file_and_shows_a_changed_setting(built, ui, tmp_path):
    write_lines(
        ui.study / "tweets" / "new.jsonl", status(1, "I support masks"), status(2, "lower taxes")
    )
    scratch = shutil.copytree(
        ui.study, tmp_path / "scratch", ignore=shutil.ignore_patterns(".work", "warehouse.*")
    )
    assert cli("run", scratch).status == 0
    wait_for(lambda: ui.runs() == ["SUCCESS"] * 2)
    assert query(ui.study, "select stance from tweet_stances where user_id = '901'") == [
        {"stance": "favor"}
    ]
    assert published(ui.study) == published(scratch)

    edit(ui.study / "study.toml", "[stance]", "[tracking]\nwindow = 5\n[stance]")
    wait_for(lambda: ui.stale() == {"rolling_parameters", "warehouse"})
