"""Serve the UI: Dagster's code server, web server and daemon, which start and stop together."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import dagster as dg
import yaml
from filelock import FileLock, Timeout

from ap_platform.defs.launch import INSTANCE_SETTINGS, dagster_home, instance
from ap_platform.defs.reloader import LOCATION, watch
from ap_platform.errors import UserError
from ap_platform.files.atomic import write_json
from ap_platform.parallel.processes import stop_descendants
from ap_platform.study.folder import Study

_HOST = "127.0.0.1"
_SECONDS_OF_GRACE = 10
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_UNDER_WAY = [dg.DagsterRunStatus[name] for name in ("STARTING", "STARTED", "CANCELING")]


class _Services:
    def __init__(self, study: Study, home: Path) -> None:
        self._home = home
        self._variables = {"DAGSTER_HOME": str(home), "AP_PLATFORM_STUDY": str(study.folder)}
        self._started: dict[str, subprocess.Popen[bytes]] = {}

    def start(self, program: str, *arguments: str) -> None:
        launcher = [sys.executable, "-m", "ap_platform.defs.service", str(os.getpid())]
        self._started[program] = subprocess.Popen(
            [*launcher, program, *arguments, "--log-level", "warning"],
            cwd=self._home,
            env=os.environ | self._variables,
            stdin=subprocess.DEVNULL,
            # Ctrl-C reaches only this process, which stops the rest.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def wait_a_moment(self) -> None:
        time.sleep(0.2)
        for program, process in self._started.items():
            if process.poll() is not None:
                raise UserError(f"The UI stopped, because its program {program} did. See above.")


def _free_port() -> int:
    with socket.create_server((_HOST, 0)) as server:
        return server.getsockname()[1]


def _is_listening(port: int) -> bool:
    with socket.socket() as client:
        return client.connect_ex((_HOST, port)) == 0


@contextlib.contextmanager
def _temporary_home(study: Study, code_port: int) -> Iterator[Path]:
    """Settings that point at the study's history. Its own path might be taken for a glob."""
    storage = {"storage": {"sqlite": {"base_dir": str(dagster_home(study))}}}
    server = {"host": _HOST, "port": code_port, "location_name": LOCATION}
    with tempfile.TemporaryDirectory(prefix="ap-platform-", ignore_cleanup_errors=True) as home:
        # Not JSON, which spells an emoji in a path in a way that YAML misreads.
        Path(home, "dagster.yaml").write_text(yaml.safe_dump(INSTANCE_SETTINGS | storage), "ascii")
        write_json(Path(home, "workspace.yaml"), {"load_from": [{"grpc_server": server}]})
        yield Path(home)


def _cancel_abandoned_runs(study: Study) -> None:
    """A killed run would hold the queue's only place for ever."""
    with (
        contextlib.suppress(Timeout),
        FileLock(study.work / "run.lock", blocking=False),
        instance(study) as history,
    ):
        for run in history.get_runs(dg.RunsFilter(statuses=_UNDER_WAY)):
            history.report_run_canceled(run)


def serve(study: Study, port: int) -> None:
    """Until KeyboardInterrupt, which it raises once all that it started has ended."""
    code_port = _free_port()
    with _temporary_home(study, code_port) as home, contextlib.ExitStack() as held:
        with contextlib.suppress(Timeout):  # Tells `forget` that the history is in use.
            held.enter_context(FileLock(study.work / "ui.lock", blocking=False))
            _cancel_abandoned_runs(study)
        threading.Thread(target=watch, args=(study.folder, port), daemon=True).start()
        services = _Services(study, home)
        try:
            code = ["--module-name", "ap_platform.defs.location", "--location-name", LOCATION]
            address = ["--host", _HOST, "--port"]
            services.start("dagster", "code-server", "start", *code, *address, str(code_port))
            while not _is_listening(code_port):
                services.wait_a_moment()
            quiet = ["--dagster-log-level", "warning"]
            services.start("dagster-webserver", *address, str(port), *quiet)
            services.start("dagster-daemon", "run")
            while True:
                services.wait_a_moment()
        finally:
            for stop in _STOP_SIGNALS:  # A second Ctrl-C must not leave some behind.
                signal.signal(stop, signal.SIG_IGN)
            stop_descendants(_SECONDS_OF_GRACE)
