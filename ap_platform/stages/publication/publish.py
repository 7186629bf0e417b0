"""Publish the warehouse by rename, once everything before it is current and checked."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from ap_platform.catalog import PUBLISHED
from ap_platform.checks.registry import check_results
from ap_platform.engine.dbt import stamps_with_dbt
from ap_platform.engine.stage import Stage, stage
from ap_platform.engine.store import Connection, reading
from ap_platform.errors import UserError
from ap_platform.files.atomic import replacing, write_text
from ap_platform.report.page import render
from ap_platform.stages.ideology.ideal_points import scale_folder
from ap_platform.stages.ideology.text_model import text_model_folder
from ap_platform.study.folder import Study
from ap_platform.warehouse.provenance import provenance_row
from ap_platform.warehouse.reading import open_warehouse
from ap_platform.warehouse.writing import write_warehouse

_UPSTREAM = [*(n for n in PUBLISHED if n not in ("checks", "provenance")), "stance_classifiers"]


def _models(db: Connection, study: Study) -> list[str]:
    query = "select distinct unnest([folder, student]) from stance_classifiers order by 1"
    of_ideology = (scale_folder(study), text_model_folder(study))
    of_stance = [name for (name,) in db.execute(query).fetchall() if name]
    return of_stance + [study.name_of(folder) for folder in of_ideology if folder.exists()]


def warehouse_after(earlier: Sequence[Stage]) -> Stage:
    @stage(
        upstream=_UPSTREAM,
        settings=lambda settings: settings.model_dump(exclude={"compute", "refresh"}),
        writes=lambda study: [study.warehouse],
    )
    def warehouse(study: Study) -> dict[str, Any]:
        """warehouse.duckdb, with every column described. A failed run leaves the last one."""
        stamps = stamps_with_dbt(study.reading_only(None), earlier)  # The checks read any table.
        if stale := stamps.out_of_date():  # As when it is started alone, from the UI.
            raise UserError(f"Nothing was published, because {stale[0].name} is out of date.")
        results = check_results(stamps)
        inputs = sorted({path for each in earlier for path in each.inputs(study)})
        with replacing(study.warehouse) as temporary, reading(study, *_UPSTREAM) as db:
            provenance = provenance_row(study, inputs, _models(db, study))
            db.register("checks", pa.Table.from_pylist(results))
            db.register("provenance", pa.Table.from_pylist([provenance]))
            write_warehouse(db, study, temporary)
            Path(f"{study.warehouse}.wal").unlink(missing_ok=True)  # It would spoil the new file.
        return {"megabytes": round(study.warehouse.stat().st_size / 1e6, 1)}

    return warehouse


@stage(upstream=["warehouse"], writes=lambda study: [study.report])
def report(study: Study) -> dict[str, Any]:
    """report.html: the findings, their caveats and the charts, in one file that names no user."""
    with open_warehouse(study.folder) as db:
        write_text(study.report, render(db, study.work))
    return {"file": study.report.name}
