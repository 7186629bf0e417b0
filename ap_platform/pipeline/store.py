"""How stages read and write a study's tables."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

from ap_platform.files.atomic import replacing
from ap_platform.ingest.merge import kept_tweets
from ap_platform.sql import connect, identifier, literal, parquet_scan, scalar
from ap_platform.study.folder import Study

Connection = duckdb.DuckDBPyConnection
_DUCKDB_SHARE_OF_MEMORY = 0.5
_PARQUET = "format parquet, write_bloom_filter false"  # Tables are read whole.
_ARROW_TYPES = {
    "text": pa.string(),
    "int": pa.int64(),
    "float": pa.float64(),
    "bool": pa.bool_(),
    "date": pa.date32(),
}


@contextmanager
def reading(study: Study, *tables: str) -> Iterator[Connection]:
    """A connection with a view for each named table, whether Python or dbt made it.

    `tweets` is every kept tweet; `study_tweets` is those within the study's dates.
    """
    megabytes = int(study.settings.compute.memory_gb * 1000 * _DUCKDB_SHARE_OF_MEMORY)
    with connect(
        memory_limit=f"{megabytes}MB",
        threads=min(study.compute.workers, max(megabytes // 250, 1)),
        temp_directory=str(study.work / "spill"),
        preserve_insertion_order=False,
    ) as db:
        for name in tables:
            if name in ("tweets", "study_tweets"):
                _add_tweets(db, study)
            else:
                add_view(db, study, name)
        yield db


def add_view(db: Connection, study: Study, name: str) -> None:
    if study.table(name).exists():
        source = parquet_scan([study.table(name)])
    else:
        db.execute(f"attach if not exists {literal(study.build_database)} as build (read_only)")
        source = f"build.main.{identifier(name)}"
    db.execute(f"create or replace view {identifier(name)} as from {source}")


def part_files(db: Connection, study: Study) -> list[Path]:
    return [study.work / "ingest" / name for (name,) in db.execute("from tweet_parts").fetchall()]


def has_aliases(db: Connection) -> bool:
    return bool(scalar(db, "select count(*) > 0 from user_aliases"))


def within_dates(study: Study) -> str:
    start, end = study.settings.study.start, study.settings.study.end or "9999-01-01"
    return f"created_at >= date '{start}' and created_at < date '{end}'"


def _add_tweets(db: Connection, study: Study) -> None:
    for name in ("tweet_parts", "dropped_rows", "user_aliases"):
        add_view(db, study, name)
    db.execute(
        f"create or replace view tweets as {kept_tweets(part_files(db, study), has_aliases(db))}"
    )
    db.execute(f"create or replace view study_tweets as from tweets where {within_dates(study)}")


def write_query(db: Connection, study: Study, name: str, query: str) -> int:
    """Save a query as a table, which `db` can then read. Returns the number of rows."""
    with replacing(study.table(name)) as temporary:
        n_rows = scalar(db, f"copy ({query}) to {literal(temporary)} ({_PARQUET})")
    add_view(db, study, name)
    return int(n_rows)


def arrow_table(rows: Sequence[Mapping[str, Any]], columns: str) -> Any:
    """`columns` is like "issue:text alpha:float", so that an empty table keeps its types."""
    pairs = (column.split(":") for column in columns.split())
    schema = pa.schema([(name, _ARROW_TYPES[kind]) for name, kind in pairs])
    return pa.Table.from_pylist(list(rows), schema)


def write_rows(study: Study, name: str, rows: Sequence[Mapping[str, Any]], columns: str) -> None:
    with replacing(study.table(name)) as temporary:
        pq.write_table(arrow_table(rows, columns), temporary)
