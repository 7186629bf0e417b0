"""Write the shareable tables as CSV and Parquet."""

import csv
import logging
from pathlib import Path

import duckdb

from ap_platform.files.atomic import replacing
from ap_platform.files.spreadsheets import as_text_cell
from ap_platform.sql import literal
from ap_platform.warehouse.aggregates import aggregate_queries

log = logging.getLogger(__name__)


def export_tables(db: duckdb.DuckDBPyConnection, out: Path, least: int) -> list[str]:
    queries = aggregate_queries(db, least)
    for name, query in queries.items():
        with replacing(out / f"{name}.parquet") as temporary:
            db.execute(f"copy ({query}) to {literal(temporary.absolute())} (format parquet)")
        result = db.execute(query)
        with (
            replacing(out / f"{name}.csv") as temporary,
            temporary.open("w", encoding="utf-8", newline="") as file,
        ):
            writer = csv.writer(file)
            writer.writerow(column[0] for column in result.description)
            writer.writerows(map(as_text_cell, row) for row in result.fetchall())
    log.info("Cells with under %d users are left out.", least)
    return list(queries)
