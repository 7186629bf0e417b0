"""Files that yield no post."""

from collections.abc import Sequence

import duckdb

from ap_platform.ingest.parts import Part

_BARREN = """
select file, rejected, mode(reason), min(line)
from ingest_files join ingest_rejects using (file)
where records = notices + rejected and rejected > notices group by all order by file
"""
_ONE_RECORD_BYTES = 64 << 10


def barren_files(db: duckdb.DuckDBPyConnection, parts: Sequence[Part]) -> list[str]:
    """A sentence for each file that has records, but no post among them.

    A file of notices is not one, nor is a file whose first record is still being written.
    """
    sources = {part.source.name: part.source for part in parts}
    sentences = []
    for file, rejected, reason, line in db.execute(_BARREN).fetchall():
        if rejected == 1 and reason.startswith(("not valid JSON", "truncated")):
            with sources[file].path.open("rb") as stream:
                start = stream.read(_ONE_RECORD_BYTES)
            if len(start) < _ONE_RECORD_BYTES and not start.endswith(b"\n"):
                continue
        sentences.append(
            f"{file} yields no tweet: {rejected:,} rejected, from line {line} on. "
            f"The commonest reason: {reason}."
        )
    return sentences
