"""The rules of the layout that the import contract cannot express."""

import pkgutil
from dataclasses import replace

import pytest

import ap_platform
from ap_platform.catalog import PUBLISHED, TABLES, Table
from ap_platform.engine.freshness import Stamps
from ap_platform.stages import GROUP_ORDER, stamps_of
from ap_platform.study.folder import Study
from ap_platform.warehouse.writing import published_columns
from helpers import query


def test_no_module_lies_loose_at_the_top():
    loose = {each.name for each in pkgutil.iter_modules(ap_platform.__path__) if not each.ispkg}
    assert loose == {"__main__", "api", "errors"}


def test_no_arrow_between_groups_runs_backward(built_small_study):
    stamps = stamps_of(Study.open(built_small_study))
    rank = {asset: GROUP_ORDER.index(stage.group) for asset, stage in stamps.maker.items()}
    arrows = [(up, stage.outputs[0]) for stage in stamps.stages for up in stage.upstream]
    assert len(arrows) > 80 and [(a, b) for a, b in arrows if rank[a] > rank[b]] == []


def test_a_stage_cannot_read_what_it_does_not_declare(small_study):
    stamps = stamps_of(Study.open(small_study))
    forgetful = replace(stamps.maker["users"], upstream=["authors", "user_locations"])
    stages = [forgetful if stage.name == "users" else stage for stage in stamps.stages]
    with pytest.raises(LookupError, match="user_ideology"):
        Stamps(stamps.study, stages).build(forgetful)


def test_the_warehouse_holds_what_the_catalog_declares(built_small_study):
    found = query(
        built_small_study,
        """select table_name, column_name, lower(data_type), comment from duckdb_columns()
        where not internal order by table_name, column_index""",
    )
    assert [tuple(row.values()) for row in found] == [
        (name, column.name, column.type, column.meaning)
        for name, table in sorted(PUBLISHED.items())
        for column in published_columns(table)
    ]


def test_a_personal_table_cannot_be_exported():
    with pytest.raises(ValueError, match="personal"):
        Table("people", "", TABLES["users"].columns, export="from users")
