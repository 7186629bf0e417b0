"""Tell what a JSON value holds: a platform's own objects, a list of records or a plain row."""

import ast
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from ap_platform.files.delimited import column_key
from ap_platform.files.json_values import parse_line
from ap_platform.files.lines import Unreadable
from ap_platform.ingest.platforms import recognise
from ap_platform.ingest.records import NOT_A_TWEET, Candidate, Found, Json, Notice

_LIST_KEYS = ("statuses", "results", "tweets", "data", "items", "records")
_NESTED_COLUMNS = frozenset(
    {"user", "author", "retweetedstatus", "retweetedtweet", "quotedstatus", "quotedtweet"}
    | {"extendedtweet", "place", "coordinates", "geo", "inreplytouser", "referencedtweets"}
)
_MAX_DEPTH = 4


def unpack(value: Any, depth: int = 0) -> Iterator[Found]:
    if isinstance(value, Unreadable):
        yield value
    elif isinstance(value, list) and depth < _MAX_DEPTH:
        for item in value:
            yield from unpack(item, depth + 1)
    elif not isinstance(value, dict) or not value:
        yield NOT_A_TWEET
    elif found := recognise(value):
        yield from found
    elif (wrapped := _wrapped_records(value)) is not None and depth < _MAX_DEPTH:
        yield from unpack(wrapped, depth + 1) if wrapped else [Notice()]
    else:
        yield Candidate("row", value)


def _wrapped_records(value: Json) -> list[Any] | None:
    """The records of a search response, or of a data frame saved by columns or split."""
    columns, data = value.get("columns"), value.get("data")
    if isinstance(columns, list) and isinstance(data, list):
        names = [str(column) for column in columns]
        return [dict(zip(names, r, strict=False)) if isinstance(r, list) else r for r in data]
    for key in _LIST_KEYS:
        if isinstance(listed := value.get(key), list) and "text" not in value:
            return listed
    if not all(isinstance(cells, dict) for cells in value.values()):
        return None
    if all(map(str.isdigit, value)) or value.keys() == {"tweet"}:
        return list(value.values())
    index = next(iter(value.values()))
    if len(value) > 2 and index and all(map(str.isdigit, index)):
        return [{column: cells.get(row) for column, cells in value.items()} for row in index]
    return None


def flatten(record: Json, prefix: str = "", depth: int = 0) -> Json:
    """Nested objects as dotted names, so that they can be read as columns."""
    flat = {}
    for key, value in record.items():
        if isinstance(value, dict) and depth < _MAX_DEPTH:
            flat.update(flatten(value, f"{prefix}{key}.", depth + 1))
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def nested_positions(columns: Sequence[str]) -> list[int]:
    return [at for at, column in enumerate(columns) if column_key(column) in _NESTED_COLUMNS]


def is_nested(cell: Any) -> bool:
    return type(cell) is dict or (type(cell) is str and cell.startswith(("{'", '{"', "[{")))


def revive(cell: Any) -> Any:
    """An object that a data frame wrote into one cell, as JSON or as Python would print it."""
    if type(cell) is not str or not is_nested(cell) or len(cell) > 200_000:
        return cell
    if not isinstance(value := parse_line(cell.encode("utf-8", "replace")), Unreadable):
        return value
    try:
        with warnings.catch_warnings(action="ignore"):
            return _literal(ast.parse(cell, mode="eval").body)
    except (ValueError, SyntaxError, RecursionError, MemoryError, TypeError):
        return None


def _literal(node: ast.expr | None) -> Any:
    """Like `ast.literal_eval`, but calls such as `datetime(…)` become None. Nothing is run."""
    if isinstance(node, ast.Dict):
        pairs = zip(node.keys, node.values, strict=True)
        return {str(_literal(key)): _literal(value) for key, value in pairs}
    if isinstance(node, ast.List | ast.Tuple):
        return [_literal(item) for item in node.elts]
    return ast.literal_eval(node) if isinstance(node, ast.Constant | ast.UnaryOp) else None
