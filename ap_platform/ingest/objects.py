"""Tell what a JSON value holds: a platform's own objects, a list of records or a plain row."""

from collections.abc import Iterator, Sequence
from itertools import islice, zip_longest
from typing import Any

from ap_platform.files.delimited import column_key
from ap_platform.files.json_dialects import python_value
from ap_platform.files.json_values import parse_line
from ap_platform.files.lines import Unreadable
from ap_platform.files.spilled import Spilled, loaded
from ap_platform.ingest.layouts import KNOWN
from ap_platform.ingest.platforms import recognise
from ap_platform.ingest.platforms.platform import Unpack
from ap_platform.ingest.records import NOT_A_TWEET, Candidate, Found, Json, Notice

_LIST_KEYS = ("statuses", "results", "tweets", "data", "items", "records", "posts", "rows")
_WRAPPER_KEYS = (*_LIST_KEYS, "result", "response")
_NESTED_COLUMNS = frozenset(
    {"user", "author", "retweetedstatus", "retweetedtweet", "quotedstatus", "quotedtweet"}
    | {"extendedtweet", "place", "coordinates", "geo", "inreplytouser", "referencedtweets"}
)
_TEXT_KEYS = frozenset({"text", "full_text", "tweet", "content", "body", "message"})
_MAX_DEPTH = 4
_MOST_COLUMNS, _RUN_BYTES = 5000, 8 << 20


def unpack(value: Any, own: Unpack | None = None, depth: int = 0) -> Iterator[Found]:
    """`own` knows this file's companions, and is asked before the platforms."""
    inner: Any
    if isinstance(value, dict) and value:
        if found := (own and own(value)) or recognise(value):
            yield from found
            return
        if depth >= _MAX_DEPTH or (inner := _wrapped_records(value)) is None:
            yield Candidate("row", value)
            return
        if not inner:
            yield Notice()
    elif isinstance(value, Spilled):
        inner, depth = _pieces(value), depth - 1
    elif isinstance(value, list) and depth < _MAX_DEPTH:
        inner = value
    elif isinstance(value, str) and value.lstrip().startswith(("{", "[")) and depth < _MAX_DEPTH:
        inner = [parse_line(value.encode("utf-8", "replace"))]  # It was encoded twice.
    else:
        yield value if isinstance(value, Unreadable) else NOT_A_TWEET
        return
    for item in inner:
        yield from unpack(item, own, depth + 1)


def _pieces(large: Spilled) -> Iterator[Any]:
    """Small values that hold the same records as a large one."""
    members = dict(islice(large, _MOST_COLUMNS))
    if large.is_array or len(members) == _MOST_COLUMNS or all(map(str.isdigit, members)):
        yield from (value for _, value in large)
        return
    spilled = {key: value for key, value in members.items() if isinstance(value, Spilled)}
    arrays = [key for key, value in spilled.items() if value.is_array]
    if spilled and _are_columns([_start_of(value) for value in members.values()]):
        if large.is_whole:  # Otherwise columns are lost. The parser reports the fault.
            yield from _rows(members)
    elif arrays:
        key = next((key for key in _LIST_KEYS if key in arrays), arrays[0])
        rest = {name: loaded(each) for name, each in members.items() if name not in (key, "index")}
        for run in spilled[key].runs(_RUN_BYTES):
            yield rest | {key: list(map(loaded, run))}
    elif wrapper := next((spilled[key] for key in _WRAPPER_KEYS if key in spilled), None):
        yield wrapper
    else:
        yield {key: loaded(value) for key, value in members.items()}


def _start_of(column: Any) -> Any:
    if not isinstance(column, Spilled):
        return column
    pairs = list(islice(column, 3))
    return [value for _, value in pairs] if column.is_array else dict(pairs)


def _are_columns(values: list[Any]) -> bool:
    """Whether these are a data frame's columns: lists of cells, or cells by row number."""
    if len(values) < 3 or not values[0]:
        return False
    if all(isinstance(cells, list) for cells in values):
        return sum(bool(cells) and not isinstance(cells[0], dict | list) for cells in values) > 2
    return all(isinstance(cells, dict) for cells in values) and all(map(str.isdigit, values[0]))


def _rows(columns: Json) -> Iterator[Json | Unreadable]:
    def cells(column: Any) -> Any:
        if isinstance(column, list):
            return (("", cell) for cell in column)
        return column.items() if isinstance(column, dict) else column

    for pairs in zip_longest(*map(cells, columns.values()), fillvalue=(None, None)):
        rows, values = zip(*pairs, strict=True)
        if rows.count(rows[0]) != len(rows):
            yield Unreadable("the columns do not all have the same rows; nothing more was read")
            return
        yield dict(zip(columns, values, strict=True))


def _wrapped_records(value: Json) -> list[Any] | None:
    """The records of a search response, or of a data frame saved by columns or split."""
    columns, data = value.get("columns"), value.get("data")
    if isinstance(columns, list) and isinstance(data, list):
        names = [str(column) for column in columns]
        return [dict(zip(names, r, strict=False)) if isinstance(r, list) else r for r in data]
    for key in _LIST_KEYS:
        if isinstance(listed := value.get(key), list) and "text" not in value:
            return listed
    values = list(value.values())
    if not isinstance(values[0], dict | list) or not all(
        type(v) is type(values[0]) for v in values
    ):
        listed = _only_list(value)
        return None if listed and any(column_key(key) in KNOWN for key in value) else listed
    is_wrapper = len(value) == 1 and next(iter(value)) in ("tweet", *_WRAPPER_KEYS)
    if is_wrapper or all(map(str.isdigit, value)):
        return values
    if not _are_columns(values):
        return _only_list(value)
    if isinstance(values[0], list):
        return list(_rows(value))
    return [{column: cells.get(row) for column, cells in value.items()} for row in values[0]]


def _only_list(value: Json) -> list[Any] | None:
    """The one list of objects with texts, under a name of the user's own."""
    lists = [
        items
        for items in value.values()
        if type(items) is list and items and type(items[0]) is dict and _TEXT_KEYS & items[0].keys()
    ]
    return lists[0] if len(lists) == 1 else None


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
    return python_value(cell)
