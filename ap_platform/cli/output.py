"""Rows as an aligned table, CSV or JSON."""

import csv
import json
import math
import sys
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from ap_platform.files.spreadsheets import as_text_cell

Rows = Iterable[Sequence[Any]]


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    text = "" if value is None else str(value)
    return "".join(character if character.isprintable() else " " for character in text)


def print_table(columns: Sequence[str], rows: Rows) -> None:
    lines = [list(columns), *([_shown(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())


def print_csv(columns: Sequence[str], rows: Rows, guard_formulas: bool = False) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows((map(as_text_cell, row) for row in rows) if guard_formulas else rows)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value.isoformat() if isinstance(value, date) else value


def as_json(value: Any) -> str:
    return json.dumps(_plain(value), ensure_ascii=False, default=str)


def print_rows(columns: Sequence[str], rows: Rows, style: str) -> None:
    if style == "csv":
        print_csv(columns, rows)
    elif style == "json":
        print("[", end="")
        for number, row in enumerate(rows):
            print(",\n" * bool(number) + as_json(dict(zip(columns, row, strict=True))), end="")
        print("]")
    else:
        print_table(columns, rows)
