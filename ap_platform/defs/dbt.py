"""Each dbt model as an asset, and each dbt test as an asset check."""

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import dagster as dg
from dagster_dbt import DagsterDbtTranslator, DbtCliResource, dbt_assets
from packaging.version import Version

from ap_platform.defs.metadata import table_metadata
from ap_platform.defs.resources import plain_failures
from ap_platform.errors import UserError, plain_message
from ap_platform.pipeline.dbt import (
    DBT_COMMAND,
    DBT_GROUP,
    failed_test,
    manifest,
    prepared_project,
)
from ap_platform.pipeline.freshness import Stamps

log = logging.getLogger(__name__)


class Translator(DagsterDbtTranslator):
    def get_asset_key(self, dbt_resource_props: Mapping[str, Any]) -> dg.AssetKey:
        """A source has the key of the Python asset that writes it."""
        return dg.AssetKey(dbt_resource_props["name"])

    def get_group_name(self, dbt_resource_props: Mapping[str, Any]) -> str:
        return DBT_GROUP


class InstalledDbt(DbtCliResource):
    @cached_property
    def _cli_version(self) -> Version:
        """dagster-dbt would run `dbt --version`, which takes seconds and contacts PyPI."""
        return Version(version("dbt-core"))

    def _initialize_dbt_core_adapter(self, args: Sequence[str]) -> Any:
        """It serves only metadata that we gather ourselves."""
        return None


def _build(context: dg.AssetExecutionContext, stamps: Stamps) -> tuple[list[Any], str | None]:
    """Dagster's events for one `dbt build` of the selection, and what went wrong if anything."""
    study = stamps.study
    project = prepared_project(study.work)
    os.environ["AP_PLATFORM_DBT_MEMORY"] = f"{int(study.settings.compute.memory_gb * 600)}MB"
    dbt = InstalledDbt(
        project_dir=str(project),
        profiles_dir=str(project),
        dbt_executable=DBT_COMMAND[0],
        global_config_flags=list(DBT_COMMAND[1:]),
    )
    (project / "target" / "run_results.json").unlink(missing_ok=True)
    invocation = dbt.cli(
        # The unit tests check the SQL, not a study's data, so they belong to the test suite.
        ["build", "--exclude-resource-type", "unit_test"],
        context=context,
        target_path=project / "target",
        raise_on_error=False,
    )
    events = list(invocation.stream())
    if invocation.is_successful():
        return events, None
    error = invocation.get_error()
    reason = failed_test(project, study.build_database) or f"dbt failed. {error}"
    return events, (error and plain_message(error)) or f"Nothing was published: {reason}"


def dbt_models(project: Path) -> dg.AssetsDefinition:
    @dbt_assets(
        name="dbt_models",
        manifest=manifest(project),
        dagster_dbt_translator=Translator(),
        required_resource_keys={"study"},
    )
    def materialize(context: dg.AssetExecutionContext) -> Iterator[Any]:
        stamps: Stamps = context.resources.study
        selected = {key.to_user_string() for key in context.selected_asset_keys}
        stages = [stage for stage in stamps.stages if stage.name in selected]
        log.info("Building %d dbt models", len(stages))
        rebuilt = {stage.name for stage in stamps.out_of_date()}
        before = {stage.name: stamps.read(stage) for stage in stages}
        for stage in stages:
            stamps.clear(stage)
        events, failure = _build(context, stamps)
        for stage in () if failure else stages:
            # A current model gives the same rows again, so what follows it stays current.
            kept = None if stage.name in rebuilt else before[stage.name]["version"]
            stamps.record(stage, {}, kept)
        for event in events:
            if isinstance(event, dg.Output) and not failure:
                name = context.asset_key_for_output(event.output_name).to_user_string()
                is_table = not name.startswith("stg_")
                shown = table_metadata(stamps.study, name, is_dbt=True) if is_table else {}
                event = dg.MaterializeResult(
                    asset_key=name,
                    metadata={**event.metadata, **shown},
                    data_version=dg.DataVersion(str(stamps.version(name))),
                )
            yield event
        if failure:
            with plain_failures():
                raise UserError(failure)

    return materialize
