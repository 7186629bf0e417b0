"""Tables with a file for each batch of the input, so that a refresh works only on what is new."""

import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ap_platform.engine.batches import Batch, batches_of
from ap_platform.engine.store import (
    Connection,
    add_view,
    batch_files,
    copy_to,
    define_view,
    within_dates,
)
from ap_platform.files.atomic import remove, write_json
from ap_platform.files.digests import digest, source_hash
from ap_platform.study.folder import FILE_LIST, Study


@dataclass(frozen=True)
class BatchedTable:
    """`query` sees one batch at a time in the views that it `reads`.

    Whatever else it reads must show in `depends_on`, or in the result of the query `signature`.
    """

    name: str
    query: str
    reads: Sequence[str] = ("study_tweets",)
    depends_on: object = None
    signature: str | None = None

    def write(
        self, db: Connection, study: Study, prepare: Callable[[], None] = lambda: None
    ) -> None:
        """`prepare` sees all the batches that are to be written. `db` can then read the table."""
        folder, batches = study.table(self.name), batches_of(study)
        if folder.is_file():
            remove(folder)
        on_disk = {file.name.partition("-")[0]: file.name for file in folder.glob("*.parquet")}
        keys = {batch.key: self._key(db, study, batch) for batch in batches}
        if new := [batch for batch in batches if keys[batch.key] not in on_disk]:
            self._look_at(db, study, new)
            prepare()
        for batch in new:
            self._look_at(db, study, [batch])
            # No name is used twice, so that whoever copied a file can tell that it is the same.
            name = on_disk[keys[batch.key]] = f"{keys[batch.key]}-{uuid.uuid4().hex[:8]}.parquet"
            copy_to(db, self.query, folder / name)
        files = {batch: on_disk[key] for batch, key in keys.items()}
        write_json(folder / FILE_LIST, files)
        for outdated in {file.name for file in folder.iterdir()} - {FILE_LIST, *files.values()}:
            remove(folder / outdated)
        self._look_at(db, study, batches)
        define_view(db, study, self.name)

    def _look_at(self, db: Connection, study: Study, batches: Sequence[Batch]) -> None:
        for name in self.reads:
            add_view(db, study, name, batches)

    def _key(self, db: Connection, study: Study, batch: Batch) -> str:
        known = [source_hash("ap_platform"), batch.key, self.query, self.depends_on]
        if set(self.reads) != {"copies"}:
            known += [batch.version, within_dates(study)]
        if "issue_tweets" in self.reads:
            known += [file.name for file in batch_files(study, "issue_tweets", [batch])]
        if self.signature:
            self._look_at(db, study, [batch])
            known += db.execute(self.signature).fetchall()
        return digest(known)
