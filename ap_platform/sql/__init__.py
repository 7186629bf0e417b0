"""DuckDB connections and quoting. Users' text reaches SQL only as parameters or through here."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import duckdb


def literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def parquet_scan(paths: Sequence[Path]) -> str:
    # DuckDB takes a path as a glob, and a folder named key=value as a column.
    exact = (re.sub(r"[\[*?]", r"[\g<0>]", str(path)) for path in paths)
    return f"read_parquet([{', '.join(map(literal, exact))}], hive_partitioning = false)"


def connect(
    database: Path | None = None, read_only: bool = False, **config: Any
) -> duckdb.DuckDBPyConnection:
    """A connection in UTC that downloads no extension."""
    config = {"autoinstall_known_extensions": False, **config}
    db = duckdb.connect(str(database or ":memory:"), read_only=read_only, config=config)
    db.execute("set TimeZone = 'UTC'")
    with suppress(duckdb.InvalidInputException):  # A notebook without ipywidgets has no bar.
        db.execute("set enable_progress_bar = false")
    return db


def rows(db: duckdb.DuckDBPyConnection, query: str, parameters: Any = None) -> list[dict[str, Any]]:
    result = db.execute(query, parameters)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def scalar(db: duckdb.DuckDBPyConnection, query: str, parameters: Any = None) -> Any:
    found = db.execute(query, parameters).fetchall()  # An unfinished result would block others.
    return found[0][0] if found else None
