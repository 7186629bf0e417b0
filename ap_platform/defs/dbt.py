"""Each dbt model as an asset, and each dbt test as an asset check."""

import logging
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import dagster as dg
from dagster_dbt import DagsterDbtTranslator, DbtCliInvocation, dbt_assets
from dagster_dbt.asset_utils import get_updated_cli_invocation_params_for_context
from packaging.version import Version

from ap_platform.catalog import TABLES
from ap_platform.defs.metadata import table_metadata
from ap_platform.defs.resources import plain_failures
from ap_platform.engine.dbt import (
    DBT_COMMAND,
    DBT_GROUP,
    failed_test,
    manifest,
    own_environment,
    prepared_project,
)
from ap_platform.engine.freshness import Stamps
from ap_platform.errors import UserError, plain_message
from ap_platform.study.folder import Study

_MEGABYTES_PER_GIGABYTE_OF_BUDGET = 600
log = logging.getLogger(__name__)


class Translator(DagsterDbtTranslator):
    def get_asset_key(self, dbt_resource_props: Mapping[str, Any]) -> dg.AssetKey:
        """A source has the key of the Python asset that writes it."""
        return dg.AssetKey(dbt_resource_props["name"])

    def get_group_name(self, dbt_resource_props: Mapping[str, Any]) -> str:
        return DBT_GROUP

    def get_description(self, dbt_resource_props: Mapping[str, Any]) -> str:
        table = TABLES.get(dbt_resource_props["name"])
        return table.about if table else super().get_description(dbt_resource_props)


def _build(context: dg.AssetExecutionContext, study: Study) -> tuple[list[Any], str | None]:
    """Dagster's events for one `dbt build` of the selection, and what went wrong if anything."""
    project = prepared_project(study.work)
    (project / "target" / "run_results.json").unlink(missing_ok=True)
    # DbtCliResource would first run `dbt --version`, which contacts PyPI.
    wanted = get_updated_cli_invocation_params_for_context(context, {}, Translator())
    tests = ["--indirect-selection", wanted.indirect_selection] if wanted.indirect_selection else []
    # The unit tests check the SQL, not a study's data, so they belong to the test suite.
    command = [*DBT_COMMAND, "build", "--exclude-resource-type", "unit_test", *tests]
    megabytes = int(study.settings.compute.memory_gb * _MEGABYTES_PER_GIGABYTE_OF_BUDGET)
    settings = {"AP_PLATFORM_DBT_MEMORY": f"{megabytes}MB", "DBT_LOG_FORMAT": "json"}
    invocation = DbtCliInvocation.run(
        args=[*command, *wanted.selection_args],
        env=own_environment() | settings,
        manifest=wanted.manifest,
        dagster_dbt_translator=wanted.dagster_dbt_translator,
        project_dir=project,
        target_path=project / "target",
        raise_on_error=False,
        context=context,
        adapter=None,
        cli_version=Version(version("dbt-core")),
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
        events, failure = _build(context, stamps.study)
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
