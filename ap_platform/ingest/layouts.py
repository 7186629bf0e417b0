"""The usual names of columns, and the collectors' tables, as layouts.toml describes them."""

import re
import tomllib
from collections.abc import Set
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

from ap_platform.files.delimited import column_key


@dataclass(frozen=True)
class Collector:
    name: str | None = None
    marks: tuple[frozenset[str], ...] = ()
    columns: dict[str, list[str]] = field(default_factory=dict)
    platform: str = "twitter"
    timezone: str | None = None
    not_text: re.Pattern[str] | None = None
    line_break: str | None = None
    has_gps: bool = False


def _keys(names: str) -> list[str]:
    return [column_key(name) for name in names.split()]


def _collector(name: str, entry: dict[str, Any]) -> Collector:
    parsed = {
        "marks": tuple(frozenset(_keys(names)) for names in entry["marks"].split("|")),
        "columns": {held: _keys(names) for held, names in entry.get("columns", {}).items()},
        "not_text": re.compile(entry["not_text"]) if "not_text" in entry else None,
    }
    return Collector(name, **(entry | parsed))


_DECLARED = tomllib.loads(files("ap_platform.ingest").joinpath("layouts.toml").read_text("utf-8"))
_COLLECTORS = [_collector(name, entry) for name, entry in _DECLARED["layouts"].items()]
ALIASES = {held: _keys(names) for held, names in _DECLARED["names"].items()}
KNOWN = frozenset(key for keys in ALIASES.values() for key in keys).union(
    *(marks for collector in _COLLECTORS for marks in collector.marks)
)


def collector_of(keys: Set[str]) -> Collector:
    fitting = (each for each in _COLLECTORS if any(marks <= keys for marks in each.marks))
    return next(fitting, Collector())
