"""Bring a study up to date."""

import logging
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from ap_platform.pipeline.dbt import DBT_GROUP
from ap_platform.pipeline.dbt_process import DbtProcess
from ap_platform.pipeline.graph import PYTHON_STAGES, stamps_of
from ap_platform.pipeline.upkeep import set_models_aside
from ap_platform.study.folder import Study, locked

log = logging.getLogger(__name__)


def run_study(
    folder: str | Path, only: Sequence[str] | None = None, retrain: bool = False
) -> list[str]:
    """Materialize what is out of date, through Dagster. Returns the names of those assets.

    With `only`, build no more than those assets need.
    """
    with locked(Study.open(folder).folder):
        study = Study.open(folder)
        for stage in PYTHON_STAGES if only is None else ():
            stage.inputs(study)  # A missing input is reported at once.
        if retrain:
            set_models_aside(study)
        stages = stamps_of(study).out_of_date(only)
        assets = [name for stage in stages for name in stage.outputs]
        if not assets:
            log.info("Everything is up to date.")
            return []
        with closing(DbtProcess()) as dbt:
            if any(stage.group == DBT_GROUP for stage in stages):
                dbt.start(study)  # It loads on another core while Dagster does on this one.
            from ap_platform.defs.launch import materialize

            materialize(study, assets, dbt)
    return assets
