"""Copy a study's tables into a database that describes them."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ap_platform.catalog import CAMP, IS_VALIDATED, PUBLISHED, Column, Table
from ap_platform.engine.store import Connection
from ap_platform.files.atomic import read_json, remove, write_json
from ap_platform.files.digests import digest, source_hash
from ap_platform.sql import identifier, literal, parquet_scan
from ap_platform.study.folder import Study

_LARGEST = "tweet_stances"
_VALIDATED = "select issue from stance_classifiers where is_validated order by issue"
# Whatever rests on stances says whether their classifier was ever scored.
_IS_VALIDATED = f", issue in ({_VALIDATED}) as is_validated"
_NAME_OF = "(select camp from camps where ideology_group = '{0}')"
_CAMP = f""", case ideology_group when 'blue' then {_NAME_OF.format("blue")}
    when 'red' then {_NAME_OF.format("red")} end as camp"""


@contextmanager
def _attached(db: Connection, file: Path) -> Iterator[None]:
    # The oldest storage format, so that DuckDB 1.x opens it too.
    db.execute(f"attach {literal(file)} as published (type duckdb, storage_version 'v1.0.0')")
    yield
    db.execute("detach published")


def published_columns(table: Table) -> list[Column]:
    return [*table.columns, *[IS_VALIDATED] * table.rests_on_stances, *[CAMP] * table.has_groups]


def _rows_of(table: Table, source: str) -> str:
    added = _IS_VALIDATED * table.rests_on_stances + _CAMP * table.has_groups
    return f"select {table.selection}{added} from {source}"


def _copy_described(db: Connection, table: Table) -> None:
    name = identifier(table.name)
    db.execute(f"create table published.{name} as {_rows_of(table, name)}")
    db.execute(f"comment on table published.{name} is {literal(table.about)}")
    for column in published_columns(table):
        where = f"published.{name}.{identifier(column.name)}"
        db.execute(f"comment on column {where} is {literal(column.meaning)}")


def database_of_tweets(db: Connection, study: Study) -> Path:
    """The largest table alone. New tweets are appended; any other change rewrites it."""
    folder, files = study.work / "published", study.table_files(_LARGEST)
    database, record = folder / "tweets.duckdb", folder / "tweets.json"
    key = digest(source_hash("ap_platform"), db.execute(_VALIDATED).fetchall())
    names, earlier = [file.name for file in files], read_json(record, {})
    can_append = earlier.get("key") == key and set(earlier["files"]) <= set(names)
    remove(record)  # Until the work is done, since it vouches for the database.
    if can_append and database.exists() and study.table(_LARGEST).is_dir():
        if new := [file for file in files if file.name not in earlier["files"]]:
            with _attached(db, database):
                rows = _rows_of(PUBLISHED[_LARGEST], parquet_scan(new))
                db.execute(f"insert into published.{_LARGEST} {rows}")
    else:
        remove(folder)
        folder.mkdir()
        with _attached(db, database):
            _copy_described(db, PUBLISHED[_LARGEST])
    write_json(record, {"key": key, "files": names})
    return database


def write_warehouse(db: Connection, study: Study, file: Path) -> None:
    """`db` must read every table to be published, and `stance_classifiers`."""
    shutil.copyfile(database_of_tweets(db, study), file)
    with _attached(db, file):
        for name, table in PUBLISHED.items():
            if name != _LARGEST:
                _copy_described(db, table)
