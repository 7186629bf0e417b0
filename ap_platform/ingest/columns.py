"""Which column holds what, going by the columns' names."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from ap_platform.errors import UserError
from ap_platform.files.delimited import column_key
from ap_platform.ingest.layouts import ALIASES, Collector, collector_of

MAPPABLE = (
    *("tweet_id", "user_id", "screen_name", "created_at", "time", "text", "language"),
    *("profile_location", "bio", "is_retweet", "retweeted_text", "retweeted_tweet_id"),
    *("retweeted_user_id", "retweeted_screen_name", "quoted_tweet_id", "quoted_user_id"),
    *("quoted_screen_name", "replied_tweet_id", "replied_user_id", "replied_screen_name"),
    *("place_name", "place_type", "place_country", "latitude", "longitude"),
)
_REQUIRED = {
    "text": ("text",),
    "created_at": ("created_at", "date", "time"),
    "user_id": ("user_id", "screen_name", "user"),
}
# What pandas and R add to a name that a join or a bind has doubled.
_TWIN_SUFFIX = re.compile(r"(?:\.\d|\.\.\.\d+|[._][xy])$")
_DATUM = re.compile(r"\d{9,20}|.*\d:\d\d.*|\d{1,4}[-/.]\d\d?[-/.]\d{2,4}")


@dataclass(frozen=True)
class Layout:
    """For each field, the positions of the columns that may hold it."""

    columns: Sequence[str]
    positions: dict[str, list[int]]
    collector: Collector

    def has(self, *fields: str) -> bool:
        return not self.positions.keys().isdisjoint(fields)

    def names(self, *fields: str) -> list[str]:
        return [self.columns[at] for field in fields for at in self.positions.get(field, [])]

    @cached_property
    def best_last(self) -> list[tuple[str, int]]:
        return [(field, at) for field, found in self.positions.items() for at in found[::-1]]


def numbered(columns: Sequence[str]) -> tuple[str, ...]:
    """A second `id` becomes `id.1`, as in pandas, so that a setting can name it."""
    seen: Counter[str] = Counter()
    names = []
    for name in columns:
        names.append(f"{name}.{seen[name]}" if name and seen[name] else name)
        seen[name] += 1
    return tuple(names)


def undoubled(column: str) -> str:
    return _TWIN_SUFFIX.sub("", column)


def find_layout(
    columns: Sequence[str],
    mapping: Mapping[str, str],
    decided: Mapping[str, list[str]] | None = None,
) -> Layout:
    """`mapping` is the user's word, and `decided` what the columns' values have shown."""
    places = defaultdict(list)
    for at, column in enumerate(columns):
        places[column_key(undoubled(column))].append(at)
    collector = collector_of(places.keys())
    given = {field: _position_of(column, columns) for field, column in mapping.items()}
    taken = {at for found in given.values() for at in found}
    positions = {}
    for field, usual in ALIASES.items():
        if decided and field in decided:
            found = [columns.index(name) for name in decided[field] if name in columns]
        elif field in given:
            found = given[field]
        else:
            keys = collector.columns.get(field, usual)
            found = [at for key in keys for at in places.get(key, []) if at not in taken]
        if found:
            positions[field] = found
    if "created_at" in mapping and "time" in mapping:
        positions["date"] = positions.pop("created_at", [])
    return Layout(columns, positions, collector)


def _position_of(column: str, columns: Sequence[str]) -> list[int]:
    if not column or column in columns:
        return [columns.index(column)] if column else []
    key = column_key(column)
    return [at for at, name in enumerate(columns) if column_key(name) == key]


def check_layout(name: str, columns: Sequence[str], mapping: Mapping[str, str]) -> Layout:
    """The layout, or an error that lists the columns found and shows the mapping to write."""
    layout = find_layout(columns, mapping)
    missing = [field for field, column in mapping.items() if column and not layout.has(field)]
    missing = [field for field in missing if not (field == "created_at" and layout.has("date"))]
    missing += [field for field, any_of in _REQUIRED.items() if not layout.has(*any_of)]
    if not missing:
        return layout
    missing = list(dict.fromkeys(missing))
    found = ", ".join(repr(column[:60]) for column in columns[:100] if column) or "none"
    if len(layout.positions) < 2 and any(_DATUM.fullmatch(column[:60]) for column in columns[:100]):
        raise UserError(
            f"{name}: the file has no header: its first row holds {found}. Put a line of names "
            "above it, such as tweet_id, user_id or screen_name, created_at and text."
        )
    raise UserError(
        f"{name}: no column found for {' or '.join(missing)}. Its columns: {found}. Name "
        f"the right ones {how_to_map(dict.fromkeys(missing, 'COLUMN'))}."
    )


def how_to_map(mapping: Mapping[str, str]) -> str:
    example = ", ".join(f'{field} = "{column}"' for field, column in mapping.items())
    flag = "=".join(next(iter(mapping.items())))
    return f"under [[tweets]] as `columns = {{ {example} }}` (for inspect: --column {flag})"
