"""Each table, declared once in a TOML file here: its columns, their types and their meanings.

A column is [name, type, meaning], with "personal" after them if it can identify someone, or the
name of a column or run of columns in common.toml. `like` borrows another table's columns. `export`
is the query for the rows that can be shared, where a cell needs `$least` users.
"""

import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

from ap_platform.sql import identifier

SCHEMA_VERSION = 1
_TOPICS = ("posts", "users", "stance", "panel", "estimates", "projections", "validation")


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    meaning: str
    is_personal: bool = False


@dataclass(frozen=True)
class Table:
    name: str
    about: str
    columns: Sequence[Column]
    is_published: bool = True
    export: str | None = None

    def __post_init__(self) -> None:
        if self.export and self.is_personal:
            raise ValueError(f"{self.name} is personal, so it cannot be exported.")

    @property
    def is_personal(self) -> bool:
        return any(column.is_personal for column in self.columns)

    @property
    def selection(self) -> str:
        """SQL for exactly these columns, with their types."""
        names = [(identifier(column.name), column.type) for column in self.columns]
        return ", ".join(f"{name}::{kind} as {name}" for name, kind in names)

    @property
    def rests_on_stances(self) -> bool:
        """Such a table is published with `is_validated`."""
        return self.name != "classifier_metrics" and any(c.name == "issue" for c in self.columns)

    @property
    def has_groups(self) -> bool:
        """Such a table is published with `camp`."""
        return self.name != "camps" and any(c.name == "ideology_group" for c in self.columns)


def _read(topic: str) -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath(f"{topic}.toml").read_text(encoding="utf-8"))


def _columns(listed: Sequence[Any], common: dict[str, Any]) -> Iterator[Column]:
    for entry in listed:
        if isinstance(entry, list):
            yield Column(entry[0], entry[1], entry[2], "personal" in entry[3:])
        else:
            named = common["runs"].get(entry) or [[entry, *common["columns"][entry]]]
            yield from _columns(named, common)


def _tables() -> Iterator[Table]:
    common = _read("common")
    declared = {name: table for topic in _TOPICS for name, table in _read(topic).items()}
    for name, table in declared.items():
        columns = tuple(_columns(declared[table.get("like", name)]["columns"], common))
        yield Table(
            name, table["about"], columns, table.get("is_published", True), table.get("export")
        )


TABLES = {table.name: table for table in _tables()}
PUBLISHED = {name: table for name, table in TABLES.items() if table.is_published}
CAMP = next(c for c in TABLES["camps"].columns if c.name == "camp")
IS_VALIDATED = next(c for c in TABLES["stance_classifiers"].columns if c.name == "is_validated")
