"""All that the report and the exported charts may draw on: aggregates, less the small cells."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, Self

import duckdb

from ap_platform.model.panel import GROUPS
from ap_platform.sql import rows
from ap_platform.warehouse.aggregates import (
    Row,
    Tables,
    aggregate_queries,
    first,
    published_settings,
    user_counts,
    where,
)

# These are large, and only one fit's paths are drawn.
_PATHS = ("trajectories", "counterfactuals")
_DRAWN = "(population, exposure, network, estimator) = ('all', 'degree', 'complete', 'plain')"


@dataclass(frozen=True)
class Results:
    """A table that an earlier release's warehouse lacks is empty."""

    tables: Tables
    settings: dict[str, Any]
    least: int

    @classmethod
    def read(cls, db: duckdb.DuckDBPyConnection, least: int | None = None) -> Self:
        settings = published_settings(db)
        least = least or settings["privacy"]["min_cell_size"]
        tables = {
            name: rows(db, f"from ({query}) where {_DRAWN}" if name in _PATHS else query)
            for name, query in aggregate_queries(db, least).items()
        }
        return cls(defaultdict(list, tables | user_counts(db, least)), settings, least)

    def rows(self, table: str, **wanted: Any) -> list[Row]:
        return where(self.tables[table], **wanted)

    def row(self, table: str, **wanted: Any) -> Row | None:
        return first(self.tables[table], **wanted)

    @property
    def provenance(self) -> Row:
        return self.tables["provenance"][0]

    @property
    def issues(self) -> list[str]:
        return list(self.settings["issues"])

    @property
    def interval_days(self) -> int:
        return self.settings["study"]["interval_days"]

    @property
    def camps(self) -> dict[str, str]:
        named = {row["ideology_group"]: row["camp"] for row in self.tables["camps"]}
        return {group: named.get(group, group) for group in GROUPS}

    @property
    def has_states(self) -> bool:
        """A study outside the US, or with no places, publishes no check of states."""
        return bool(self.rows("checks", asset="state_correlations"))

    def target(self, issue: str) -> str:
        return self.settings["issues"][issue]["target"] or issue
