"""The parts of the input, in batches that stay the same when files are added."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ap_platform.files.atomic import read_json
from ap_platform.files.digests import digest
from ap_platform.study.folder import Study

_BATCH_BYTES, _MOST_SMALL_BATCHES = 256 << 20, 50


@dataclass(frozen=True)
class Batch:
    """`version` changes when other files delete or replace its tweets, or identify its authors."""

    parts: list[str]
    version: str

    @property
    def key(self) -> str:
        return digest(self.parts)


def batches_of(study: Study) -> list[Batch]:
    return [Batch(**each) for each in read_json(study.batch_list, [])]


def _filled(parts: Sequence[str], sizes: Mapping[str, int]) -> Iterator[list[str]]:
    batch, size = [], 0
    for part in parts:
        batch.append(part)
        if (size := size + sizes[part]) >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def regrouped(earlier: Sequence[Batch], sizes: Mapping[str, int]) -> list[list[str]]:
    """Each part in `sizes`, in its earlier batch or else in a new one."""
    kept = [parts for batch in earlier if (parts := [p for p in batch.parts if p in sizes])]
    large = [parts for parts in kept if sum(sizes[part] for part in parts) >= _BATCH_BYTES / 2]
    if len(kept) - len(large) >= _MOST_SMALL_BATCHES:  # Each costs a file and a query.
        kept = large
    placed = {part for parts in kept for part in parts}
    return [*kept, *_filled([part for part in sizes if part not in placed], sizes)]
