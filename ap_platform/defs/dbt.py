"""Each dbt model as an asset, and each dbt test as an asset check."""

import logging
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import dagster as dg
from packaging.version import Version

from ap_platform.defs.metadata import table_metadata
from ap_platform.defs.resources import plain_failures
from ap_platform.errors import UserError, plain_message
from ap_platform.imports import hidden_module
from ap_platform.pipeline.dbt import DBT_GROUP, failed_test, manifest, prepared_project
from ap_platform.pipeline.dbt_process import DbtProcess
from ap_platform.pipeline.freshness import Stamps
from ap_platform.study.folder import Study

# dagster-dbt works without dbt-core, which takes seconds to import and runs in another process.
with hidden_module("dbt.version"):
    from dagster_dbt import DagsterDbtTranslator, DbtCliInvocation, dbt_assets
    from dagster_dbt.asset_utils import get_updated_cli_invocation_params_for_context

log = logging.getLogger(__name__)


class Translator(DagsterDbtTranslator):
    def get_asset_key(self, dbt_resource_props: Mapping[str, Any]) -> dg.AssetKey:
        """A source has the key of the Python asset that writes it."""
        return dg.AssetKey(dbt_resource_props["name"])

    def get_group_name(self, dbt_resource_props: Mapping[str, Any]) -> str:
        return DBT_GROUP


def _build(
    context: dg.AssetExecutionContext, study: Study, dbt: DbtProcess
) -> tuple[list[Any], str | None]:
    """Dagster's events for one `dbt build` of the selection, and what went wrong if anything."""
    project = prepared_project(study.work)
    (project / "target" / "run_results.json").unlink(missing_ok=True)
    # DbtCliResource would start a process of its own, after a `dbt --version` that contacts PyPI.
    wanted = get_updated_cli_invocation_params_for_context(context, {}, Translator())
    tests = ["--indirect-selection", wanted.indirect_selection] if wanted.indirect_selection else []
    with dbt.building(study, [*wanted.selection_args, *tests]) as process:
        invocation = DbtCliInvocation(
            process,
            wanted.manifest,
            wanted.dagster_dbt_translator,
            project,
            target_path=project / "target",
            raise_on_error=False,
            cli_version=Version(version("dbt-core")),
            context=context,
        )
        events = list(invocation.stream())
        if invocation.is_successful():
            return events, None
        error = invocation.get_error()
    reason = failed_test(project, study.build_database) or f"dbt failed. {error}"
    return events, (error and plain_message(error)) or f"Nothing was published: {reason}"


def dbt_models(project: Path, dbt: DbtProcess) -> dg.AssetsDefinition:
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
        events, failure = _build(context, stamps.study, dbt)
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
