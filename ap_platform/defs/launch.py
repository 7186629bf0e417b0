"""Run the graph, with the run history kept inside the study."""

from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path

import dagster as dg

from ap_platform.checks.registry import check_results
from ap_platform.defs.automation import JOB
from ap_platform.defs.definitions import definitions
from ap_platform.defs.event_loop import outside_event_loop
from ap_platform.errors import UserError
from ap_platform.files.atomic import write_json
from ap_platform.stages import stamps_of
from ap_platform.study.folder import Study

INSTANCE_SETTINGS = {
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
    write_json(home / "dagster.yaml", INSTANCE_SETTINGS)
    return home


def instance(study: Study) -> dg.DagsterInstance:
    return dg.DagsterInstance.local_temp(str(dagster_home(study)), overrides=INSTANCE_SETTINGS)


def materialize(study: Study, assets: Sequence[str]) -> None:
    outside_event_loop(lambda: _execute(study, assets))


def _execute(study: Study, assets: Sequence[str]) -> None:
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
