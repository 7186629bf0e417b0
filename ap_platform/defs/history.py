"""Dagster's SQLite event log, without a new engine for every event."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

import sqlalchemy
from dagster._core.storage.event_log import SqliteEventLogStorage


class KeptOpenEventLog(SqliteEventLogStorage):
    """The files are the same, so the UI reads them as usual. This saves seconds on every run."""

    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._engines: dict[str, sqlalchemy.Engine] = {}
        super().__init__(base_dir, inst_data)

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> Self:
        return cls(inst_data=inst_data, **config_value)

    @contextmanager
    def _connect(self, shard: str) -> Iterator[sqlalchemy.Connection]:
        if shard not in self._engines:
            with super()._connect(shard):  # Creates the tables.
                address = self.conn_string_for_shard(shard)
            self._engines[shard] = sqlalchemy.create_engine(address, connect_args={"timeout": 60})
        with self._db_lock, self._engines[shard].begin() as connection:
            connection.exec_driver_sql("pragma synchronous = normal")
            yield connection

    def dispose(self) -> None:
        for engine in self._engines.values():
            engine.dispose()
        super().dispose()
