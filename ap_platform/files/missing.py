"""The ways that R, Stata, SAS, pandas, spreadsheets and databases write "no value"."""

from typing import Any

MISSING = frozenset(
    {"", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "#NULL!"}
    | {"NULL", "null", "None", "\\N", "."}
)


def is_missing(cell: Any) -> bool:
    """Not for a post's text, which can well be "NA"."""
    return cell.strip() in MISSING if isinstance(cell, str) else cell is None or bool(cell != cell)
