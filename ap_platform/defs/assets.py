"""An asset for each table that a Python stage writes, and an asset check for each check."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from ap_platform.catalog import TABLES
from ap_platform.checks.check import Check
from ap_platform.defs.collecting import COLLECTED
from ap_platform.defs.metadata import chart_metadata, table_metadata
from ap_platform.defs.resources import plain_failures
from ap_platform.engine.freshness import Stamps
from ap_platform.engine.stage import Stage
from ap_platform.study.settings import Settings


def stage_assets(
    stage: Stage, settings: Settings | None, version: str | None
) -> dg.AssetsDefinition:
    """`version` stands for the stage's settings and inputs, so that a change shows as stale."""
    tags = {"compute": "gpu"} if settings and stage.needs_gpu(settings) else {}
    needs = list(stage.needs(settings) if settings else stage.upstream)
    if settings and settings.collect.is_wanted and "tweets" in stage.outputs:
        needs.append(COLLECTED)
    specs = [
        dg.AssetSpec(
            name,
            deps=needs,
            code_version=version,
            group_name=stage.group,
            description=TABLES[name].about if name in TABLES else stage.description,
            kinds={"python"},
            tags=tags,
            skippable=True,
        )
        for name in stage.outputs
    ]

    @dg.multi_asset(
        name=stage.name,
        specs=specs,
        op_tags=tags,
        can_subset=True,
        required_resource_keys={"study"},
    )
    def materialize(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult[Any]]:
        stamps: Stamps = context.resources.study
        with plain_failures():
            was_built = stamps.build(stage)
        stamp = stamps.read(stage)
        facts = stamp["facts"] | {"recomputed": was_built}
        for name in stage.outputs:
            if dg.AssetKey(name) in context.selected_asset_keys:
                yield dg.MaterializeResult(
                    asset_key=name,
                    metadata=facts
                    | table_metadata(stamps.study, name)
                    | chart_metadata(stamps.study, name),
                    data_version=dg.DataVersion(stamp["version"]),
                )

    return materialize


def asset_check(check: Check) -> dg.AssetChecksDefinition:
    @dg.asset_check(
        asset=check.asset,
        name=check.name,
        description=check.description,
        blocking=check.is_blocking,
        required_resource_keys={"study"},
    )
    def evaluate(context: dg.AssetCheckExecutionContext) -> dg.AssetCheckResult:
        with plain_failures():
            verdict = check.verdict(context.resources.study)
        stops_the_run = check.is_blocking and verdict.status == "failed"
        return dg.AssetCheckResult(
            passed=verdict.status == "passed",
            severity=dg.AssetCheckSeverity.ERROR if stops_the_run else dg.AssetCheckSeverity.WARN,
            description=verdict.detail,
            metadata={"status": verdict.status},
        )

    return evaluate
