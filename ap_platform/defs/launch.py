"""Run the graph, or serve the UI, with the run history kept inside the study."""

import glob
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import NoReturn

import dagster as dg

from ap_platform.checks.registry import check_results
from ap_platform.defs.automation import JOB
from ap_platform.defs.definitions import definitions
from ap_platform.errors import UserError
from ap_platform.files.atomic import write_json, write_text
from ap_platform.stages import stamps_of
from ap_platform.study.folder import Study

_INSTANCE_SETTINGS = {
    "telemetry": {"enabled": False},
    "nux": {"enabled": False},
    # Capturing each step's output costs processes, and would garble the progress bars.
    "compute_logs": {
        "module": "dagster._core.storage.noop_compute_log_manager",
        "class": "NoOpComputeLogManager",
    },
    "concurrency": {"runs": {"max_concurrent_runs": 1}},
}
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def dagster_home(study: Study) -> Path:
    """Dagster takes this path as a glob, so with a [ in it, it would not find its settings."""
    home = study.work / "dagster"
    write_json(home / "dagster.yaml", _INSTANCE_SETTINGS)
    return home


def instance(study: Study) -> dg.DagsterInstance:
    return dg.DagsterInstance.local_temp(str(dagster_home(study)), overrides=_INSTANCE_SETTINGS)


def materialize(study: Study, assets: Sequence[str]) -> None:
    job = definitions(study.folder).resolve_job_def(JOB)
    with (
        instance(study) as history,
        (study.work / "last_run.log").open("w", encoding="utf-8") as dbt_output,
        redirect_stdout(dbt_output),
    ):
        try:
            job.execute_in_process(
                _QUIET, history, asset_selection=[dg.AssetKey(name) for name in assets]
            )
        except dg.Failure as failure:
            raise UserError(failure.description) from failure
        except dg.DagsterError:
            check_results(stamps_of(study), only_blocking=True)  # If one failed, names its rows.
            raise


def serve(study: Study, port: int) -> NoReturn:
    """Become `dagster dev`, which runs the web server and the daemon."""
    home = dagster_home(study)
    if glob.escape(str(home)) != str(home):
        link = Path(tempfile.mkdtemp(prefix="ap-platform-"), "dagster")
        link.symlink_to(home)
        home = link
    environment = os.environ | {"DAGSTER_HOME": str(home), "AP_PLATFORM_STUDY": str(study.folder)}
    workspace = "load_from:\n  - python_module:\n      module_name: ap_platform.defs.location\n"
    write_text(home / "workspace.yaml", f"{workspace}      location_name: ap_platform\n")
    arguments = ["dev", "--host", "127.0.0.1", "--port", str(port), "--log-level", "warning"]
    os.chdir(home)
    reloader = ["-m", "ap_platform.defs.reloader", str(study.folder), str(port), str(os.getpid())]
    subprocess.Popen([sys.executable, *reloader])
    os.execve(sys.executable, [sys.executable, "-m", "dagster", *arguments], environment)
