"""Open a published warehouse."""

from pathlib import Path

import duckdb

from ap_platform.errors import UserError
from ap_platform.sql import connect, literal


def open_warehouse(folder: str | Path) -> duckdb.DuckDBPyConnection:
    """A read-only connection to the last publication. Only on Windows can it block a run."""
    path = Path(folder) / "warehouse.duckdb"
    if not path.is_file():
        raise UserError(f"{folder} has no warehouse yet. Build it with: ap-platform run {folder}")
    try:
        # Attached, since DuckDB would give a second direct connection the first one's old file.
        db = connect()
        return db.execute(f"attach {literal(path)} as warehouse (read_only); use warehouse")
    except duckdb.Error as error:
        raise UserError(f"{path} cannot be opened: {error}") from None
