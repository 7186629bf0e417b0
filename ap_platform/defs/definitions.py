"""The one graph that the command line, the UI and the tests all run."""

from pathlib import Path

import dagster as dg

from ap_platform.checks.registry import all_checks
from ap_platform.defs.assets import asset_check, stage_assets
from ap_platform.defs.automation import jobs, new_files_sensor, schedules
from ap_platform.defs.collecting import collected_posts
from ap_platform.defs.dbt import dbt_models
from ap_platform.defs.resources import study_resource
from ap_platform.defs.versions import declared_versions
from ap_platform.engine.dbt import prepared_project
from ap_platform.errors import UserError
from ap_platform.stages import PYTHON_STAGES
from ap_platform.study.folder import SETTINGS_FILE, WORK_FOLDER, Study, user_cache
from ap_platform.study.settings import BUILT_IN_VALIDATIONS, Refresh


def _study_if_valid(folder: Path) -> Study | None:
    try:
        return Study.open(folder)
    except UserError:
        return None


def definitions(folder: Path) -> dg.Definitions:
    """The graph loads even where there is no study yet; a run then says what is missing."""
    work = folder / WORK_FOLDER if (folder / SETTINGS_FILE).exists() else user_cache()
    study = _study_if_valid(folder)
    settings, versions = (study.settings, declared_versions(study)) if study else (None, {})
    refresh = settings.refresh if settings else Refresh(watch=False)
    validations = settings.validations if settings else BUILT_IN_VALIDATIONS
    has_states = settings.study.has_states if settings else True
    collects = bool(settings and settings.collect.is_wanted)
    return dg.Definitions(
        assets=[
            *([collected_posts] if collects else []),
            *(stage_assets(stage, settings, versions.get(stage.name)) for stage in PYTHON_STAGES),
            dbt_models(prepared_project(work)),
        ],
        asset_checks=[asset_check(check) for check in all_checks(validations, has_states)],
        jobs=jobs(collects),
        schedules=schedules(folder, refresh, collects),
        sensors=[new_files_sensor(folder, refresh)],
        resources={"study": study_resource(folder)},
        # One process holds the study's lock for the whole run. Stages start their own workers.
        executor=dg.in_process_executor,
    )
