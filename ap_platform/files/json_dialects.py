"""What is nearly JSON: objects as Python prints them, and MongoDB's wrapped values."""

import ast
import re
import warnings
from datetime import UTC, datetime
from typing import Any

PYTHON_OPENING = r"\[?\{u?'"
_LONGEST_PYTHON = 2 << 20  # Its syntax tree takes a hundred times the room.
_PYTHON_2_LONG = re.compile(r"(': \d+)L(?=[,}])")
_MONGO_KEYS = ('"$number', '"$date"', '"$oid"', '"$undefined"')
_MONGO_KEYS_IN_BYTES = tuple(key.encode() for key in _MONGO_KEYS)
_MONGO_NUMBERS = ("$numberLong", "$numberInt", "$numberDouble", "$numberDecimal")


def python_value(text: str) -> Any:
    """The dict or list that Python would print as this text, or None. Nothing is run."""
    if len(text) > _LONGEST_PYTHON:
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            return _literal(ast.parse(_PYTHON_2_LONG.sub(r"\1", text), mode="eval").body)
    except (ValueError, SyntaxError, RecursionError, MemoryError, TypeError):
        return None


def _literal(node: ast.expr | None) -> Any:
    """Like `ast.literal_eval`, but calls such as `datetime(…)` become None."""
    if isinstance(node, ast.Dict):
        pairs = zip(node.keys, node.values, strict=True)
        return {str(_literal(key)): _literal(value) for key, value in pairs}
    if isinstance(node, ast.List | ast.Tuple):
        return [_literal(item) for item in node.elts]
    value = ast.literal_eval(node) if isinstance(node, ast.Constant | ast.UnaryOp) else None
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, str):  # Python 2 prints an emoji as its two halves.
        return value.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return value if isinstance(value, int | float) else None


def has_mongo_types(raw: str | bytes) -> bool:
    """Finding each dollar sign is many times quicker than a search with a pattern."""
    text: Any = raw
    dollar, keys = ("$", _MONGO_KEYS) if isinstance(raw, str) else (b"$", _MONGO_KEYS_IN_BYTES)
    at = 0
    while (at := text.find(dollar, at + 1)) > 0:
        if text.startswith(keys, at - 1):
            return True
    return False


def without_mongo_types(value: Any) -> Any:
    """`{"$numberLong": "7"}` as 7, and so on. The database's own `_id` is no post's id."""
    if isinstance(value, list):
        return [without_mongo_types(item) for item in value]
    if not isinstance(value, dict):
        return value
    plain = {
        key: without_mongo_types(item)
        for key, item in value.items()
        if not (key == "_id" and isinstance(item, dict) and "$oid" in item)
    }
    if len(plain) != 1:
        return plain
    [(key, item)] = plain.items()
    if key in _MONGO_NUMBERS and isinstance(item, str):
        return int(item) if re.fullmatch(r"-?[0-9]{1,30}", item) else item
    if key == "$date" and isinstance(item, int) and 0 <= item < 1e14:
        return datetime.fromtimestamp(item // 1000, UTC).isoformat()
    if key == "$undefined":
        return None
    return item if key in (*_MONGO_NUMBERS, "$date", "$oid") else plain
