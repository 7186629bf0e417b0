"""The names of waves (numbers, labels, months, quarters or dates) as points in time."""

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime
from functools import partial
from typing import NamedTuple

from ap_platform.files.tables import optional_count

_YEAR = r"(?P<year>(?:19|20)\d\d)"
_MONTH = re.compile(rf"{_YEAR}(?:[-/_ ]?m|[-/_]|\.?(?=\d\d$))(?P<part>0?[1-9]|1[0-2])")
_QUARTERS = [
    re.compile(p) for p in (rf"{_YEAR}\W?q(?P<part>[1-4])", rf"q(?P<part>[1-4])\W?{_YEAR}")
]
_NUMBER = re.compile(r"\d+([.,]\d+)?")
_WEEK = re.compile(rf"{_YEAR}-?w(?P<part>\d\d?)")
_SHORT_MONTH = re.compile(r"([a-z]{3})-(\d\d)")
_LABEL = re.compile(r"([^\W\d_]+)[\W_]*(\d{1,9})(?:\s*[(:].*)?")
_STAGES = ("baseline", "before", "pre", "mid", "midline", "post", "after", "endline")


class Times(NamedTuple):
    """Each name's time, in `unit`s. Plain numbers have no unit."""

    of: dict[str, int]
    unit: str


def interval_number(cell: str) -> int:
    value = optional_count(cell)
    if value is None or abs(value) > 10**12:
        raise ValueError(f"is {cell!r}; number the intervals 0, 1, 2 and so on")
    return value


def _parts(cell: str, *patterns: re.Pattern[str]) -> tuple[int, int]:
    for pattern in patterns:
        if found := pattern.fullmatch(cell):
            return int(found["year"]), int(found["part"])
    raise ValueError(cell)


def _spelled(cell: str, day_first: bool) -> tuple[datetime, datetime]:
    """Two readings, which differ in the parts that the cell does not give."""
    from dateutil import parser

    is_year_first = cell[:4].isdigit()
    with warnings.catch_warnings(action="ignore"):
        one, other = (
            parser.parse(cell[:80], default=default, dayfirst=day_first and not is_year_first)
            for default in (datetime(2001, 1, 1), datetime(2002, 3, 3))
        )
    if (one.year, one.month) != (other.year, other.month):
        raise ValueError(cell)
    # The parser swaps day and month where the order asked for is impossible.
    lead = re.match(r"(\d\d?)[-/.]\d\d?[-/.]", cell)
    if lead and int(lead[1]) != (one.day if day_first else one.month):
        raise ValueError(cell)
    return one, other


def _month(cell: str) -> int:
    if _MONTH.fullmatch(cell):
        year, month = _parts(cell, _MONTH)
        return 12 * year + month
    if _NUMBER.fullmatch(cell):
        raise ValueError(cell)
    one, other = _spelled(cell, day_first=False)
    if one.day == other.day:
        raise ValueError(cell)
    return 12 * one.year + one.month


def _quarter(cell: str) -> int:
    year, quarter = _parts(cell, *_QUARTERS)
    return 4 * year + quarter


def _week(cell: str) -> int:
    return date.fromisocalendar(*_parts(cell, _WEEK), 1).toordinal() // 7


def _day(cell: str, day_first: bool) -> int:
    if _NUMBER.fullmatch(cell) and not re.fullmatch(rf"{_YEAR}\d{{4}}", cell):
        raise ValueError(cell)
    try:
        return datetime.fromisoformat(cell.upper()).toordinal()
    except ValueError:
        one, other = _spelled(cell, day_first)
    if one.day != other.day:
        raise ValueError(cell)
    return one.toordinal()


def _short_months(names: Sequence[str]) -> Times:
    """A spreadsheet's Jan-20. Were those days, the "months" would lie years apart."""
    found = {name: _month(_SHORT_MONTH.sub(r"\1 20\2", name.casefold())) for name in names}
    if max(found.values()) - min(found.values()) >= 12 * (len(found) - 1):
        raise ValueError("days, or months")
    return Times(found, "month")


def _labels(names: Sequence[str]) -> Times:
    found = {name: match for name in names if (match := _LABEL.fullmatch(name.casefold()))}
    if len(found) < len(names) or len({match[1] for match in found.values()}) > 1:
        raise ValueError("not one series")
    return Times({name: int(match[2]) for name, match in found.items()}, "")


def _stages(names: Sequence[str]) -> Times:
    order = sorted({name.casefold() for name in names}, key=_STAGES.index)
    return Times({name: order.index(name.casefold()) for name in names}, "")


def _each(read: Callable[[str], int], unit: str, names: Sequence[str]) -> Times:
    return Times({name: read(name.casefold()) for name in names}, unit)


def readings(names: Sequence[str], codes: Mapping[str, str]) -> list[Times]:
    """The first way that reads every name; two if day and month can be swapped; else none."""
    ways: list[list[Callable[[Sequence[str]], Times]]] = [
        [partial(_each, _quarter, "quarter")],
        [partial(_each, _week, "week")],
        [partial(_each, _month, "month")],
        [partial(_each, partial(_day, day_first=first), "day") for first in (False, True)],
        [partial(_each, interval_number, "")],
        [_short_months],
        [_labels],
        [lambda _: Times({name: interval_number(codes.get(name, name)) for name in names}, "")],
        [_stages],
    ]
    for alternatives in ways:
        found: list[Times] = []
        for way in alternatives:
            try:
                times = way(names)
            except (ValueError, OverflowError):
                continue
            if times not in found:
                found.append(times)
        if found:
            return found
    return []
