"""The UI and its daemon, as `ap-platform ui` starts them."""

import contextlib
import http.client
import json
import re
import shutil
import signal
import subprocess
import sys
import time

import psutil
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
from processes import still_running


class Ui:
    def __init__(self, study, port, process):
        self.study, self.port, self.address = study, port, f"http://127.0.0.1:{port}"
        self.process = process

    def stop(self, stop_signal):
        """Its exit status, once all that it started has ended too."""
        children = psutil.Process(self.process.pid).children(recursive=True)
        self.process.send_signal(stop_signal)
        assert len(children) >= 3 and wait_for(lambda: not still_running(children), 30)
        return self.process.wait(30)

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


@contextlib.contextmanager
def serving(study):
    """Started as a script starts a background job, which is with SIGINT ignored."""
    port, log = free_port(), study.parent / "ui.log"
    command = [sys.executable, "-m", "ap_platform", "ui", study, "--port", str(port)]
    background = ["sh", "-c", 'trap "" INT; exec "$@"', "sh", *command]
    with log.open("wb") as errors, subprocess.Popen(background, stderr=errors) as process:
        try:
            served = Ui(study, port, process)
            wait_for(lambda: (served.ask("{ assetNodes { id } }") or {}).get("assetNodes"))
            assert not re.search("Warning|superseded|Traceback", log.read_text(encoding="utf-8"))
            yield served
        finally:
            process.kill()


@pytest.fixture
def ui(study):
    with serving(study) as served:
        yield served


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
    assert ui.stop(signal.SIGINT) == 0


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
    assert ui.stop(signal.SIGTERM) == 0


@pytest.mark.slow
def test_killed_outright_it_leaves_no_process_and_no_run_in_the_way(study):
    job = 'repositoryLocationName: "ap_platform", repositoryName: "__repository__"'
    job += ', jobName: "refresh"'
    with serving(study) as ui:
        ui.ask(
            f"mutation {{ launchRun(executionParams: {{selector: {{{job}}}}}) {{ __typename }} }}"
        )
        wait_for(lambda: ui.runs() == ["STARTED"])
        ui.stop(signal.SIGKILL)
    with serving(study) as ui:
        assert ui.runs() == ["CANCELED"]
