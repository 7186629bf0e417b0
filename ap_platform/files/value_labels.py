"""What surveys write in the place of an answer, and the numbers behind value labels."""

import re
from collections.abc import Callable, Mapping
from typing import TypeVar

from ap_platform.files.delimited import column_key
from ap_platform.files.missing import is_missing

Value = TypeVar("Value")
_CODE_IN_FRONT = re.compile(r"[(\[]?-?\d+[.):\]]\s+(?=\S)")
_STATA_MISSING = re.compile(r"\.[a-z]")
_NON_ANSWER = re.compile(
    r"(dontknow|donotknow|dkna|refused|refusal|noanswer|noresponse|notanswered|notasked|skipped"
    r"|skippedonweb|notapplicable|inapplicable|iap|missing|prefernotto(say|answer))+(na)?"
)


def wording(cell: str) -> str:
    """An answer's letters, without the number that a codebook puts before it: "1. Favor"."""
    return column_key(cell[found.end() :] if (found := _CODE_IN_FRONT.match(cell)) else cell)


def is_non_answer(cell: str) -> bool:
    return is_missing(cell) or bool(
        _STATA_MISSING.fullmatch(cell) or _NON_ANSWER.fullmatch(wording(cell))
    )


def or_by_code(convert: Callable[[str], Value], codes: Mapping[str, str]) -> Callable[[str], Value]:
    """Converts a label, or failing that its number. The number of "Refused" is no amount."""

    def either(cell: str) -> Value:
        try:
            return convert(cell)
        except ValueError as error:
            if cell not in codes:
                raise
            try:
                return convert("" if is_non_answer(cell) else codes[cell])
            except ValueError:
                raise error from None

    return either if codes else convert
