"""Ids are text, and must be exact."""

import re
from decimal import Decimal
from typing import Any

from ap_platform.files.missing import MISSING

_EXPONENT = re.compile(r"\d[.,]\d+[eE]\+?\d+|\d[eE]\+\d+")
_WRAPPED = re.compile(r"""(?:x|X(?=\d{15})|'|=?"|(?i:id)[:_] ?)?(\d+)(?:[.,]0+|["'])?""", re.ASCII)
_EXACT_IN_A_DOUBLE = 2**53
_SPREADSHEET_DIGITS = 15
_MAX_LENGTH = 200


def exact_id(value: Any) -> str | None:
    """The id as text; None if there is none. Raises ValueError if digits have been lost."""
    if value is None:
        return None
    if type(value) is int:
        return str(value)
    if type(value) is float:
        value = repr(value)
    if type(value) is not str or len(value) > _MAX_LENGTH:
        raise ValueError("is neither a number nor a short text")
    if value.isdigit():
        return value
    value = value.strip()
    if value in MISSING:
        return None
    if wrapped := _WRAPPED.fullmatch(value):
        number = int(wrapped[1])
        was_a_double = "." in value and number > _EXACT_IN_A_DOUBLE and int(float(number)) == number
        if not was_a_double:
            return wrapped[1]
    elif not _EXPONENT.fullmatch(value):
        return str(value)
    raise ValueError(f"{value} was rounded by a spreadsheet or data frame; export ids as text")


def id_if_exact(value: Any) -> str | None:
    """For ids that a record can do without."""
    if type(value) is str and value.isdigit():
        return value
    try:
        return exact_id(value)
    except ValueError:
        return None


def ends_in_zeros(number: str) -> bool:
    """As after a spreadsheet, which keeps 15 digits. One such id is chance; several are not."""
    return len(number) > _SPREADSHEET_DIGITS + 2 and not number[_SPREADSHEET_DIGITS:].strip("0")


def fits_a_double(number: str) -> bool:
    """Whether a long id is a double, in full as R prints it or short as JavaScript does."""
    if not (17 < len(number) < 21 and number.isascii() and number.isdigit()):
        return False
    return int(number) in (int(float(number)), int(Decimal(repr(float(number)))))


def handle(value: Any) -> str | None:
    """A screen name without its @ or the address around it."""
    if type(value) not in (str, int):
        return None
    name = str(value).strip()
    if name.startswith(("https://", "http://")):
        name = name.rstrip("/").rpartition("/")[2]
    return name.removeprefix("@") or None
