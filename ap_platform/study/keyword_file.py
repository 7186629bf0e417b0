"""A list of keywords that the user has approved."""

from pathlib import Path

from ap_platform.errors import UserError
from ap_platform.files.missing import is_missing
from ap_platform.files.tables import read_table


def read_approved_keywords(path: Path) -> list[str]:
    """The rows marked yes in a list from `ap-platform keywords`; all, if it has no such column."""
    table = read_table(path, {"keyword": []}, {"approved": []})
    marks = table.parse("approved", _is_yes) if table.has("approved") else [True] * len(table.rows)
    approved = [word for word, mark in zip(table.texts("keyword"), marks, strict=True) if mark]
    if not approved:
        raise UserError(f"{path}: no keyword has yes under `approved`.")
    return approved


def _is_yes(cell: str) -> bool:
    if is_missing(cell):
        return False
    if cell.casefold() not in ("yes", "y", "x", "1", "true", "no", "n", "0", "false"):
        raise ValueError(f"is {cell[:40]!r}; write yes or no")
    return cell.casefold() in ("yes", "y", "x", "1", "true")
