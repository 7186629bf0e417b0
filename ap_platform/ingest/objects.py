"""Tell what a JSON value holds: tweets of either API, a page of them, a notice or a plain row."""

import ast
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ap_platform.files.delimited import column_key
from ap_platform.files.ids import exact_id
from ap_platform.files.json_values import parse_line
from ap_platform.files.lines import Unreadable
from ap_platform.ingest import api_v1, api_v2
from ap_platform.ingest.records import Notice

Json = dict[str, Any]
_NOTICE_KEYS = frozenset(
    {"limit", "scrub_geo", "status_withheld", "user_withheld", "disconnect", "warning", "info"}
    | {"friends", "errors", "meta", "user_delete", "user_protect", "user_suspend", "withheld"}
)
_ENVELOPE_KEYS = frozenset({"__twarc", "includes", "timestamp_ms"})
_LIST_KEYS = ("statuses", "results", "tweets", "data", "items", "records")
_NESTED_COLUMNS = frozenset(
    {"user", "author", "retweetedstatus", "retweetedtweet", "quotedstatus", "quotedtweet"}
    | {"extendedtweet", "place", "coordinates", "geo", "inreplytouser", "referencedtweets"}
)
_MAX_DEPTH = 4


class Candidate(NamedTuple):
    """An object that should be a tweet. `kind` is api-v1.1, api-v2 or row."""

    kind: str
    record: Json
    includes: api_v2.Includes = api_v2.NO_INCLUDES


def unpack(value: Any, depth: int = 0) -> Iterator[Candidate | Notice | Unreadable]:
    if isinstance(value, Unreadable):
        yield value
    elif isinstance(value, list) and depth < _MAX_DEPTH:
        for item in value:
            yield from unpack(item, depth + 1)
    elif not isinstance(value, dict) or not value:
        yield Unreadable("not a JSON object with a tweet in it")
    elif api_v1.is_status(value):
        yield Candidate("api-v1.1", value)
    elif api_v2.is_tweet(value):
        yield Candidate("api-v2", value)
    elif notice := _notice(value):
        yield notice
    elif _is_v2_page(value):
        includes, data = api_v2.Includes(value), value["data"]
        for item in data if isinstance(data, list) else [data]:
            if not isinstance(item, dict):
                yield Unreadable("not a JSON object with a tweet in it")
            else:
                yield _notice(item) or Candidate("api-v2", item, includes)
    elif (wrapped := _wrapped_records(value)) is not None and depth < _MAX_DEPTH:
        yield from unpack(wrapped, depth + 1) if wrapped else [Notice()]
    else:
        yield Candidate("row", value)


def _is_v2_page(value: Json) -> bool:
    data = value.get("data")
    first = data[0] if isinstance(data, list) and data else data
    if not isinstance(first, dict) or "schema" in value or api_v1.is_status(first):
        return False
    has_envelope = any(key in value for key in ("includes", "__twarc", "matching_rules"))
    is_tweet = "id" in first and "text" in first and "author_id" in first
    return has_envelope or is_tweet or "delete" in first or api_v2.is_tweet(first)


def _notice(value: Json) -> Notice | Unreadable | None:
    deleted = value.get("delete")
    if isinstance(deleted, dict):
        deleted = deleted.get("status") or deleted.get("tweet")
    elif value.get("action") == "delete":  # A result of the batch compliance API.
        deleted = value
    elif value and value.keys() - _ENVELOPE_KEYS <= _NOTICE_KEYS:
        return Notice()
    else:
        return None
    if not isinstance(deleted, dict):
        return Notice()
    try:
        return Notice(exact_id(deleted.get("id_str") or deleted.get("id")))
    except ValueError as error:
        return Unreadable(f"the id in a delete notice {error}")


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
