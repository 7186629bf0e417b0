"""How stages read and write a study's tables."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

from ap_platform.catalog import TABLES
from ap_platform.engine.batches import Batch, batches_of
from ap_platform.errors import UserError
from ap_platform.files.atomic import read_json, replacing
from ap_platform.ingest.merge import kept_tweets
from ap_platform.sql import connect, identifier, literal, parquet_scan, scalar
from ap_platform.study.folder import FILE_LIST, Study

Connection = duckdb.DuckDBPyConnection
_DUCKDB_SHARE_OF_MEMORY = 0.5
_PARQUET = "format parquet, write_bloom_filter false"  # Tables are read whole.
_ARROW_TYPES = {
    "varchar": pa.string(),
    "bigint": pa.int64(),
    "double": pa.float64(),
    "boolean": pa.bool_(),
    "date": pa.date32(),
}
_VIEWS_OF_TWEETS = ("copies", "tweets", "study_tweets")


@contextmanager
def reading(study: Study, *tables: str) -> Iterator[Connection]:
    """A connection with a view for each named table, whether Python or dbt made it.

    `copies` is every tweet as read, `tweets` those kept, and `study_tweets` those within the dates.
    """
    with connect(**_limits(study)) as db:
        for name in tables:
            add_view(db, study, name)
        yield db


def _limits(study: Study) -> dict[str, Any]:
    megabytes = int(study.settings.compute.memory_gb * 1000 * _DUCKDB_SHARE_OF_MEMORY)
    return {
        "memory_limit": f"{megabytes}MB",
        "threads": min(study.compute.workers, max(megabytes // 250, 1)),
        "temp_directory": str(study.work / "spill"),
        "preserve_insertion_order": False,
    }


def add_view(
    db: Connection, study: Study, name: str, batches: Sequence[Batch] | None = None
) -> None:
    """A stage that read a table without declaring it would not rerun when that table changed."""
    table = "tweets" if name in _VIEWS_OF_TWEETS else name
    if study.readable is not None and table not in study.readable:
        raise LookupError(f"This stage reads {table}, which is not among its `upstream`.")
    define_view(db, study, name, batches)


def define_view(
    db: Connection, study: Study, name: str, batches: Sequence[Batch] | None = None
) -> None:
    """For the engine's own use. A view of tweets can be limited to some `batches`."""
    if name in _VIEWS_OF_TWEETS:
        chosen = batches_of(study) if batches is None else batches
        files = [study.work / "ingest" / part for batch in chosen for part in batch.parts]
        rows = f"from {parquet_scan(files)}" if name == "copies" else _kept(db, study, files)
    elif name == "issue_tweets":
        rows = _kept(db, study, batch_files(study, name, batches), has_places=False)
    elif study.table(name).exists():
        rows = f"from {parquet_scan(study.table_files(name))}"
    else:
        db.execute(f"attach if not exists {literal(study.build_database)} as build (read_only)")
        rows = f"from build.main.{identifier(name)}"
    if name in ("study_tweets", "issue_tweets"):
        rows = f"from ({rows}) where {within_dates(study)}"
    db.execute(f"create or replace view {identifier(name)} as {rows}")


def batch_files(study: Study, name: str, batches: Sequence[Batch] | None) -> list[Path]:
    if batches is None:
        return study.table_files(name)
    listed = read_json(study.table(name) / FILE_LIST, {})
    if any(batch.key not in listed for batch in batches):
        raise UserError(f"{name} is older than the tweets. Build it first.")
    return [study.table(name) / listed[batch.key] for batch in batches]


def _kept(db: Connection, study: Study, files: Sequence[Path], has_places: bool = True) -> str:
    for name in ("dropped_rows", "user_aliases"):
        define_view(db, study, name)
    unplace = has_places and scalar(db, "select count_if(reason = 'unplaced') from dropped_rows")
    return kept_tweets(files, scalar(db, "select count(*) > 0 from user_aliases"), bool(unplace))


def within_dates(study: Study) -> str:
    start, end = study.settings.study.start, study.settings.study.end or "9999-01-01"
    return f"created_at >= date '{start}' and created_at < date '{end}'"


def copy_to(db: Connection, query: str, file: Path) -> int:
    with replacing(file) as temporary:
        return int(scalar(db, f"copy ({query}) to {literal(temporary)} ({_PARQUET})"))


def write_query(db: Connection, study: Study, name: str, query: str) -> int:
    """Save a query as a table, which `db` can then read. Returns the number of rows."""
    columns = TABLES[name].selection if name in TABLES else "*"
    n_rows = copy_to(db, f"select {columns} from ({query})", study.table(name))
    add_view(db, study, name)
    return n_rows


def arrow_table(rows: Sequence[Mapping[str, Any]], name: str) -> Any:
    """With the columns that the catalog declares, so that an empty table keeps its types."""
    columns = TABLES[name].columns
    schema = pa.schema([(column.name, _ARROW_TYPES[column.type]) for column in columns])
    return pa.Table.from_pylist(list(rows), schema)


def write_rows(study: Study, name: str, rows: Sequence[Mapping[str, Any]]) -> None:
    with replacing(study.table(name)) as temporary:
        pq.write_table(arrow_table(rows, name), temporary)
