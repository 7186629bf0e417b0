"""What the readers of workbooks and of statistical packages' files share."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

MAX_UNPACKED_BYTES = 1 << 30
TOO_LARGE = f"unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 30} GB. Save it as CSV"


class TypedTable(NamedTuple):
    """Rows come with their numbers. `codes[position][label]` is the number behind a value label."""

    columns: list[str]
    rows: Iterator[tuple[int, Sequence[Any]]]
    codes: Mapping[int, Mapping[str, str]] = {}


def exact_cell(cell: Any, exact_below: int) -> Any:
    """Whole numbers become ints. One that may have lost digits is spelled with an exponent.

    That still reads as a number, but never as an id.
    """
    if type(cell) not in (int, float):
        return cell
    if not math.isfinite(cell):
        return None
    if abs(cell) >= exact_below:
        return f"{cell:.16e}"
    return cell if cell % 1 else int(cell)
