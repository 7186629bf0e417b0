"""What the UI shows beside a table."""

import base64
import re
from typing import Any

import dagster as dg

from ap_platform.pipeline.store import glancing
from ap_platform.report import charts
from ap_platform.report.figures import labelled_fits
from ap_platform.sql import identifier, rows, scalar
from ap_platform.study.folder import Study
from ap_platform.warehouse.dictionary import TABLES, describe_column

_PREVIEW_ROWS = 8
_CHARTED = {
    "parameters": "state is null and status = 'ok' and exposure = 'degree'",
    "trajectories": "(exposure, network, estimator) = ('degree', 'complete', 'plain')",
    "validation_states": "true",
}
# A preview leaves out what could identify a person.
_PERSONAL = re.compile(
    r"_id$|screen_name|^text$|^bio$|location$|^place|itude$|evidence|^reason$|created_at|^source$|^target$|_key$"
)


def _cell(value: Any) -> str | int | float | bool | None:
    if isinstance(value, float):
        return round(value, 4)
    return value if value is None or isinstance(value, int) else str(value)[:120]


def table_metadata(study: Study, name: str, is_dbt: bool = False) -> dict[str, Any]:
    if not (is_dbt or name == "tweets" or study.table(name).exists()):
        return {}
    with glancing(study, name) as db:
        columns = [row[:2] for row in db.execute(f"describe {identifier(name)}").fetchall()]
        shown = [column for column, _ in columns if not _PERSONAL.search(column)]
        listed = ", ".join(map(identifier, shown))
        preview = db.execute(f"select {listed} from {identifier(name)} limit {_PREVIEW_ROWS}")
        records = [dict(zip(shown, map(_cell, row), strict=True)) for row in preview.fetchall()]
        n_rows = scalar(db, f"select count(*) from {identifier(name)}")
    return {
        "dagster/row_count": n_rows,
        "dagster/column_schema": dg.TableSchema(
            [
                dg.TableColumn(c, kind, describe_column(name, c) if name in TABLES else None)
                for c, kind in columns
            ]
        ),
        "preview": dg.MetadataValue.table(
            [dg.TableRecord(record) for record in records],
            dg.TableSchema([dg.TableColumn(column) for column in shown]),
        ),
    }


def _chart(study: Study, name: str) -> charts.Spec | None:
    with glancing(study, name) as db:
        found = rows(db, f"from {name} where {_CHARTED[name]} order by all")
    if not found:
        return None
    if name == "parameters":
        fits = labelled_fits(found)
        return charts.estimates(
            [fit | {"label": f"{fit['issue']}, {fit['label']}"} for fit in fits]
        )
    if name == "trajectories":
        return charts.paths(
            [row | {"scenario": f"{row['issue']}, {row['population']}"} for row in found], 2
        )
    return charts.validation(found)


def chart_metadata(study: Study, name: str) -> dict[str, Any]:
    if name not in _CHARTED or not (chart := _chart(study, name)):
        return {}
    picture = base64.b64encode(charts.as_svg(chart).encode()).decode()
    return {"chart": dg.MetadataValue.md(f"![chart](data:image/svg+xml;base64,{picture})")}
