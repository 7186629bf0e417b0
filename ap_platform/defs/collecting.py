"""The one asset that fetches posts. Only a study that lists accounts has it."""

from typing import Any

import dagster as dg

from ap_platform.defs.resources import plain_failures
from ap_platform.engine.arrivals import listing
from ap_platform.study.folder import Study

COLLECTED = "collected_posts"


@dg.asset(name=COLLECTED, group_name="posts", kinds={"python"}, required_resource_keys={"study"})
def collected_posts(context: dg.AssetExecutionContext) -> dg.MaterializeResult[Any]:
    """The posts, reposts and follows of the listed Bluesky accounts. It asks their servers."""
    from ap_platform.collect.collector import collect_accounts

    study: Study = context.resources.study.study
    with plain_failures():
        counts = collect_accounts(study)
        study.list_inputs_again()
        return dg.MaterializeResult(metadata=counts, data_version=dg.DataVersion(listing(study)))
