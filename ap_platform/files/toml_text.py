"""TOML that a user wrote."""

import tomllib
from typing import Any

from ap_platform.errors import UserError

_DEEPEST = 50
_LONGEST = 4 << 20


def parse_toml(name: str, text: str) -> dict[str, Any]:
    too_deep = UserError(f"{name} is nested deeper than the limit of {_DEEPEST} levels.")
    if len(text) > _LONGEST:
        raise UserError(f"{name} is longer than the limit of {_LONGEST >> 20} MB for settings.")
    # The parser's memory grows with the square of a dotted key's length.
    keys = (line.partition("=")[0] for line in text.splitlines() if "#" not in line[:1])
    if any(key.count(".") > 20 * _DEEPEST for key in keys):
        raise too_deep
    try:
        values = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise UserError(f"{name} is not valid TOML: {error}.") from None
    level: list[Any] = [values]
    for _ in range(_DEEPEST):
        inner = (each.values() if isinstance(each, dict) else each for each in level)
        level = [item for items in inner for item in items if isinstance(item, dict | list)]
    if level:
        raise too_deep
    return values
