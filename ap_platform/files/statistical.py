"""Stata's and SPSS's files, with their value labels, declared missing values and dates."""

import re
from collections import Counter
from collections.abc import Iterator
from datetime import date
from itertools import count
from typing import Any

from ap_platform.errors import UserError
from ap_platform.files.typed_cells import TypedTable, exact_cell

_CELLS_AT_ONCE = 5_000_000
_STATA_DATE = re.compile(r"%-?(?:t([cCdmqh])|d)")
_MONTHS_IN = {"m": 1, "q": 3, "h": 6}


def read_statistical(name: str, file: Any, is_stata: bool) -> TypedTable:
    """A labelled value is given as its label, and a missing one as None."""
    import pyreadstat

    def read(**options: Any) -> Any:
        file.seek(0)
        reader = pyreadstat.read_dta if is_stata else pyreadstat.read_sav
        try:
            return reader(file, output_format="dict", **options)
        except (
            pyreadstat.ReadstatError,
            pyreadstat.PyreadstatError,
            ValueError,
            OverflowError,
            OSError,
        ) as error:
            kind = "Stata" if is_stata else "SPSS"
            raise UserError(f"{name} is a truncated or damaged {kind} file ({error}).") from None

    about = read(metadataonly=True)[1]
    names, formats = about.column_names, about.original_variable_types
    units = {
        column: (found[1] or "d").lower()
        for column in names
        if (found := _STATA_DATE.match(formats[column] or ""))
    }
    labels = {column: _telling(about.variable_value_labels.get(column, {})) for column in names}

    def converted(column: str, cells: list[Any]) -> list[Any]:
        if months := _MONTHS_IN.get(units.get(column, "")):
            return [_first_day(cell, months) for cell in cells]
        # Stata's default type keeps only seven digits.
        bits = 24 if about.readstat_variable_types[column] == "float" else 53
        return [labels[column].get(cell) or exact_cell(cell, 2**bits) for cell in cells]

    def rows() -> Iterator[tuple[Any, ...]]:
        step = _CELLS_AT_ONCE // max(len(names), 1) + 1
        for start in count(0, step):
            piece = read(
                row_offset=start,
                row_limit=step,
                extra_date_formats=[formats[c] for c, unit in units.items() if unit == "d"],
                extra_datetime_formats=[formats[c] for c, unit in units.items() if unit == "c"],
            )[0]
            columns = [converted(column, piece[column]) for column in names]
            yield from zip(*columns, strict=True)
            if not columns or len(columns[0]) < step or start + step == about.number_rows:
                return

    codes = {
        position: {label: str(exact_cell(code, 2**53)) for code, label in labels[column].items()}
        for position, column in enumerate(names)
    }
    return TypedTable(names, enumerate(rows(), 1), codes)


def _telling(labels: dict[Any, str]) -> dict[Any, str]:
    """Without the labels that several values share, which would merge them."""
    uses = Counter(label.strip() for label in labels.values())
    return {code: label.strip() for code, label in labels.items() if uses[label.strip()] == 1}


def _first_day(periods: Any, months_each: int) -> date | None:
    """Stata counts months, quarters and half-years from 1960."""
    if periods is None or not abs(periods * months_each) < 12_000:
        return None
    year, month = divmod(int(periods) * months_each, 12)
    return date(1960 + year, month + 1, 1)
