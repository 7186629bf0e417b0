"""Bring a study up to date, also without users who are to be forgotten."""

import logging
from collections.abc import Sequence
from pathlib import Path

from ap_platform.actions.messages import show_messages
from ap_platform.actions.upkeep import forget_users, set_models_aside, warn_of_traces
from ap_platform.stages import PYTHON_STAGES, stamps_of
from ap_platform.study.folder import Study, locked

log = logging.getLogger(__name__)


def run_study(
    folder: str | Path, only: Sequence[str] | None = None, retrain: bool = False
) -> list[str]:
    """Materialize what is out of date, through Dagster. Returns the names of those assets.

    With `only`, build no more than those assets need.
    """
    show_messages()
    with locked(Study.open(folder).folder):
        study = Study.open(folder)
        for stage in PYTHON_STAGES if only is None else ():
            stage.inputs(study)  # A missing input is reported at once.
        if retrain:
            set_models_aside(study)
        assets = [name for stage in stamps_of(study).out_of_date(only) for name in stage.outputs]
        if not assets:
            log.info("Everything is up to date.")
            return []
        from ap_platform.defs.launch import materialize

        materialize(study, assets)
    return assets


def run(folder: str | Path, retrain: bool = False) -> list[str]:
    """Build what is out of date, and publish. Returns the names of the tables that were built."""
    return run_study(folder, retrain=retrain)


def forget(folder: str | Path, users: Sequence[str]) -> None:
    """Remove users, by id or screen name, from all that the study has derived, and for good."""
    show_messages()
    with locked(Study.open(folder).folder):
        study = Study.open(folder)
        was_published = study.warehouse.exists()
        accounts = forget_users(study, [users] if isinstance(users, str) else users)
        if study.settings.tweets:
            log.info("Forgotten. Your input files are unchanged, and still hold their tweets.")
        if study.settings.collect.is_wanted:
            log.info("Forgotten. Their records have left %s, and will stay out.", study.collected)
        if was_published:
            run_study(folder)
            warn_of_traces(study, accounts)
