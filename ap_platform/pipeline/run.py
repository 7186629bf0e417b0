"""Bring a study up to date."""

import logging
from pathlib import Path

from ap_platform.pipeline.graph import stamps_of
from ap_platform.study.folder import Study, locked

log = logging.getLogger(__name__)


def run_study(folder: str | Path) -> list[str]:
    """Materialize what is out of date, through Dagster. Returns the names of those assets."""
    with locked(Study.open(folder).folder):
        study = Study.open(folder)
        assets = [name for stage in stamps_of(study).out_of_date() for name in stage.outputs]
        if not assets:
            log.info("Everything is up to date.")
            return []
        from ap_platform.defs.launch import materialize

        materialize(study, assets)
    return assets
