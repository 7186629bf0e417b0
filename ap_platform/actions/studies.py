"""Create a study, and take results out of it."""

from importlib.resources import files
from pathlib import Path
from typing import Any

import duckdb

from ap_platform.errors import UserError
from ap_platform.study.folder import SETTINGS_FILE, Study
from ap_platform.warehouse.export import export_tables
from ap_platform.warehouse.reading import open_warehouse


def init(folder: str | Path) -> Path:
    """Write a commented study.toml to fill in, and return its path."""
    path = Path(folder, SETTINGS_FILE)
    if path.exists():
        raise UserError(f"{path} already exists. It was left as it is.")
    (path.parent / "tweets").mkdir(parents=True, exist_ok=True)
    path.write_bytes(files("ap_platform.study").joinpath("template.toml").read_bytes())
    return path


def query(folder: str | Path, sql: str, parameters: Any = None) -> Any:
    """A pandas frame from the warehouse. `parameters` fill the query's ? or $name marks."""
    with open_warehouse(folder) as db:
        try:
            return db.execute(sql, parameters).df()
        except duckdb.Error as error:
            raise UserError(str(error)) from None


def export(folder: str | Path, out: str | Path, min_cell_size: int | None = None) -> list[str]:
    """Write the tables that can be shared, as CSV and Parquet. Returns their names.

    Beside them go the parameter table as LaTeX, and the report's charts as SVG.
    """
    from ap_platform.report.exhibits import export_exhibits

    study = Study.open(folder)
    least = min_cell_size or study.settings.privacy.min_cell_size
    with open_warehouse(study.folder) as db:  # Once, so that all is of one publication.
        names = export_tables(db, Path(out), least)
        export_exhibits(db, Path(out), least)
    return names
