"""What the UI shows beside a table."""

import base64
from typing import Any

import dagster as dg

from ap_platform.catalog import TABLES
from ap_platform.engine.store import reading
from ap_platform.report import charts
from ap_platform.report.figures import labelled_fits
from ap_platform.sql import identifier, rows, scalar
from ap_platform.study.folder import Study

_PREVIEW_ROWS = 8
_CHARTED = {
    "parameters": "state is null and status = 'ok' and exposure = 'degree'",
    "trajectories": "(exposure, network, estimator) = ('degree', 'complete', 'plain')",
    "validation_states": "true",
}


def _cell(value: Any) -> str | int | float | bool | None:
    if isinstance(value, float):
        return round(value, 4)
    return value if value is None or isinstance(value, int) else str(value)[:120]


def table_metadata(study: Study, name: str, is_dbt: bool = False) -> dict[str, Any]:
    """The preview has only the columns that the catalog declares not to be personal."""
    if not (is_dbt or name == "tweets" or study.table(name).exists()):
        return {}
    declared = TABLES[name].columns if name in TABLES else ()
    meanings = {column.name: column.meaning for column in declared}
    shown = [column.name for column in declared if not column.is_personal]
    with reading(study, name) as db:
        table = db.table(identifier(name))
        columns = zip(table.columns, map(str, table.types), strict=True)
        schema = dg.TableSchema([dg.TableColumn(c, kind, meanings.get(c)) for c, kind in columns])
        n_rows = scalar(db, f"select count(*) from {identifier(name)}")
        first = (
            table.select(*map(identifier, shown)).limit(_PREVIEW_ROWS).fetchall() if shown else []
        )
    records = [dg.TableRecord(dict(zip(shown, map(_cell, row), strict=True))) for row in first]
    preview = dg.MetadataValue.table(records, dg.TableSchema(list(map(dg.TableColumn, shown))))
    about = {"dagster/row_count": n_rows, "dagster/column_schema": schema}
    return about | ({"preview": preview} if shown else {})


def _chart(study: Study, name: str) -> charts.Spec | None:
    with reading(study, name) as db:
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
