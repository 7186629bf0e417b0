"""Publish the warehouse by rename, once everything before it is current and checked."""

from pathlib import Path
from typing import Any

import pyarrow as pa

from ap_platform.checks.registry import check_results
from ap_platform.errors import UserError
from ap_platform.files.atomic import replacing, write_text
from ap_platform.pipeline.freshness import Stamps
from ap_platform.pipeline.stage import stage
from ap_platform.pipeline.store import reading
from ap_platform.report.page import render
from ap_platform.stages.ideal_points import scale_folder
from ap_platform.stages.ideology_model import text_model_folder
from ap_platform.study.folder import Study
from ap_platform.warehouse.dictionary import TABLES
from ap_platform.warehouse.provenance import provenance_row
from ap_platform.warehouse.reading import open_warehouse
from ap_platform.warehouse.writing import write_warehouse

_BUILT_TABLES = [name for name in TABLES if name not in ("checks", "provenance")]


def _require_current(stamps: Stamps) -> None:
    """Publishing alone, from the UI, must not get round a stale table."""
    if stale := [stage.name for stage in stamps.out_of_date() if stage.group != "publish"]:
        raise UserError(f"Nothing was published, because {stale[0]} is out of date.")


@stage(
    "publish",
    upstream=_BUILT_TABLES,
    settings=lambda settings: settings.model_dump(exclude={"compute", "refresh"}),
    writes=lambda study: [study.warehouse],
)
def warehouse(study: Study) -> dict[str, Any]:
    """warehouse.duckdb, with every table and column described. A failed run leaves the last one."""
    from ap_platform.pipeline.graph import stamps_of

    stamps = stamps_of(study)
    _require_current(stamps)
    results = check_results(stamps)
    inputs = sorted({path for stage in stamps.stages for path in stage.inputs(study)})
    with (
        replacing(study.warehouse) as temporary,
        reading(study, *_BUILT_TABLES, "stance_classifiers") as db,
    ):
        models = [
            row[0]
            for row in db.execute(
                "select folder from stance_classifiers union "
                "select student from stance_classifiers where student is not null"
            ).fetchall()
        ]
        models += [
            study.name_of(each(study))
            for each in (scale_folder, text_model_folder)
            if each(study).exists()
        ]
        db.register("checks", pa.Table.from_pylist(results))
        db.register("provenance", pa.Table.from_pylist([provenance_row(study, inputs, models)]))
        write_warehouse(db, study, temporary)
        Path(f"{study.warehouse}.wal").unlink(missing_ok=True)  # It would spoil the new file.
    return {"tables": len(TABLES), "megabytes": round(study.warehouse.stat().st_size / 1e6, 1)}


@stage("publish", upstream=["warehouse"], writes=lambda study: [study.report])
def report(study: Study) -> dict[str, Any]:
    """report.html: the findings, their caveats and the charts, in one file that names no user."""
    with open_warehouse(study.folder) as db:
        write_text(study.report, render(db, study.work))
    return {"file": study.report.name}
