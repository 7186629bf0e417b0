"""Read one file, or a span of one, into tweets, notices and rejected lines."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

from ap_platform.errors import UserError
from ap_platform.files.delimited import Rows
from ap_platform.files.encoding import as_utf8
from ap_platform.files.json_values import Document, is_filler, parse_line
from ap_platform.files.lines import Unreadable, in_batches, lines_between, split_lines
from ap_platform.files.progress import with_progress
from ap_platform.files.sources import Blocks, Source
from ap_platform.files.spilled import Spilled
from ap_platform.files.typed_tables import typed_table
from ap_platform.ingest import flat, objects, platforms
from ap_platform.ingest.columns import check_layout, numbered
from ap_platform.ingest.companions import lacks, refuse_stray_companion, unpacker_of
from ap_platform.ingest.formats import detect, known_columns
from ap_platform.ingest.numeric_ids import numeric_id, refuse_if_rounded, were_rounded
from ap_platform.ingest.options import ReadOptions
from ap_platform.ingest.records import (
    OTHER_COMMUNITY,
    BadRecordError,
    Candidate,
    Found,
    LeftOut,
    Notice,
    Outcome,
    Tweet,
)
from ap_platform.ingest.survey import survey
from ap_platform.ingest.survey.plan import Plan
from ap_platform.ingest.survey.sample import SAMPLE_CELLS, SAMPLE_ROWS, Row, Sample

_SAMPLE = 200
_BATCH_ROWS = 32
Item = Found | Row


def _sorted_out(line: int, read: Sequence[Tweet | LeftOut]) -> Iterator[tuple[int, Outcome]]:
    posts = [each for each in read if type(each) is Tweet]
    if posts:
        yield line, posts
    if len(posts) < len(read):
        for reason, n_posts in Counter([e.reason for e in read if type(e) is LeftOut]).items():
            yield line, LeftOut(reason, n_posts)


class Reader:
    """Iterate for (line, outcome). Every span of a file is read by the rules its start sets."""

    def __init__(
        self, source: Source, options: ReadOptions, span: tuple[int, int] | None = None
    ) -> None:
        self.source, self.options, self.span = source, options, span
        refuse_stray_companion(source)
        self.container = detect(source, options)
        self.n_lines = 0
        self._own, self._document = unpacker_of(source), Document(self._blocks)
        self._damage: str | None = None
        self._quoting_notes: set[str] = set()
        self._has_doubles = False
        self._columns: dict[str, None] = {}
        self._rows = flat.RowReader(Plan(source.name, (), options))
        self._surveyed: Iterator[tuple[int, Item]] | None = None
        self.format = self._survey()

    @property
    def warnings(self) -> list[str]:
        found = [*self._rows.warnings, *sorted(self._quoting_notes)]
        if self.container.kind == "json" and (lack := lacks(self.source, self.format)):
            found.append(lack)
        if self._damage:
            found.append(f"{self._damage}; the whole lines before that were kept")
        elif self.container.kind == "empty":
            found.append("the file is empty")
        return found

    @property
    def mapping(self) -> list[tuple[str, str, str]]:
        """For a table: each field, its columns, and why."""
        return self._rows.plan.mapping()

    def close(self) -> None:
        """Let go of the file, if it is not to be read: the survey leaves a table open."""
        self._surveyed = None

    def __iter__(self) -> Iterator[tuple[int, Outcome]]:
        if self.container.kind == "json-lines":
            return self._json_lines()
        return self._in_batches()

    def _in_batches(self) -> Iterator[tuple[int, Outcome]]:
        """Splitting some rows and then reading them is quicker than taking turns."""
        items, self._surveyed = self._surveyed or self._items(), None
        while batch := list(islice(items, _BATCH_ROWS)):
            outcomes: list[Any] = [self._outcome(item) for _, item in batch]
            if set(map(type, outcomes)) == {list}:
                yield batch[0][0], list(chain.from_iterable(outcomes))
            else:
                yield from zip((line for line, _ in batch), outcomes, strict=True)

    def _survey(self) -> str:
        """Name the format, and refuse a file that has no tweets or leaves their times in doubt."""
        sample: list[Candidate | Row] = []
        has_notices, is_whole, seen, n_cells = False, False, [], 0
        for line, item in (items := self._items()):
            seen.append((line, item))
            n_cells += len(item.cells) if isinstance(item, Row) else 0
            has_notices |= isinstance(item, Notice)
            if isinstance(item, Candidate | Row):
                sample.append(item)
            is_api = isinstance(item, Candidate) and item.read and "text" in item.record
            is_api = is_api and isinstance(item, Candidate) and not numeric_id(item.record)
            size = _SAMPLE if isinstance(item, Candidate) and item.read else SAMPLE_ROWS
            if (is_api and len(sample) == 1) or len(sample) >= size:
                break
            if len(seen) == 20 * _SAMPLE or n_cells > SAMPLE_CELLS:
                break
        else:
            is_whole = True
        others = [
            platforms.other_kind(each.record) for each in sample if isinstance(each, Candidate)
        ]
        if others and all(others) and not self.options.columns:
            raise UserError(f"{self.source.name} holds {others[0]}, not tweets.")
        kinds = Counter(item.format if isinstance(item, Candidate) else "row" for item in sample)
        if kinds and (commonest := kinds.most_common(1)[0][0]) != "row":
            self._has_doubles = were_rounded(i.record for i in sample if isinstance(i, Candidate))
            return commonest
        rows = list(self._plain_rows(sample))
        self._columns = dict.fromkeys(chain(*dict.fromkeys(row.columns for row in rows)))
        if not sample and self.container.header:
            self._columns = dict.fromkeys(self.container.header.columns)
        elif not sample:
            return "notices" if has_notices else self.container.kind
        check_layout(self.source.name, list(self._columns), self.options.columns)
        plan = Plan(self.source.name, list(self._columns), self.options)
        survey(plan, Sample(rows, None if is_whole else self._every_row))
        self._rows = flat.RowReader(plan)
        if is_whole or self.container.header or self.container.is_typed:
            self._surveyed = chain(seen, items)
        return plan.layout.collector.name or self.container.kind

    def _plain_rows(self, items: Iterable[Item]) -> Iterator[Row]:
        for item in items:
            if isinstance(item, Row) or (isinstance(item, Candidate) and not item.read):
                yield self._as_row(item)

    def _every_row(self) -> Iterator[Row]:
        return self._plain_rows(item for _, item in self._items())

    def _blocks(self) -> Iterator[bytes]:
        blocks = Blocks(self.source)
        yield from as_utf8(blocks, self.options.encoding)
        self._damage = blocks.damage

    def _whole_lines(self) -> Iterator[bytes]:
        """The lines, with the last of a truncated file replaced by one that cannot be parsed."""
        lines = split_lines(chain(self._blocks(), [b"\n"]), self.source.name)
        previous = next(lines, b"")
        for line in lines:
            yield previous
            previous = line
        if previous:
            yield b'"cut short' if self._damage else previous

    def _items(self) -> Iterator[tuple[int, Item]]:
        values: Iterable[tuple[int, Any]]
        if binary := self.container.binary:
            yield from enumerate(binary.read(self.source), 1)
            return
        if self.container.is_typed:
            table = typed_table(self.source, known_columns(self.options))
            yield from self._table_items(numbered(table.columns), table.rows)
            return
        if header := self.container.header:
            rows = Rows(self._whole_lines(), header)
            rows.notes = self._quoting_notes
            yield from self._table_items(numbered(header.columns), rows)
            return
        if self.container.kind == "json":
            values = self._document
        else:
            lines = enumerate(self._whole_lines(), 1)
            values = ((at, parse_line(line)) for at, line in lines if not is_filler(line))
        for line, value in values:
            items = objects.unpack(value, self._own)
            if isinstance(value, Spilled):
                items = with_progress(items, lambda count: f"{self.source.name}: {count:,} records")
            for item in items:
                yield line, item

    def _table_items(
        self, columns: tuple[str, ...], rows: Iterable[tuple[int, Any]]
    ) -> Iterator[tuple[int, Item]]:
        nested = objects.nested_positions(columns)
        for line, cells in rows:
            if isinstance(cells, Unreadable):
                yield line, cells
            elif nested and any(map(objects.is_nested, map(cells.__getitem__, nested))):
                record = dict(zip(columns, cells, strict=True))
                record.update({columns[at]: objects.revive(cells[at]) for at in nested})
                flattened = objects.flatten(record)
                yield line, Row(tuple(flattened), list(flattened.values()))
            else:
                yield line, Row(columns, cells)

    def _json_lines(self) -> Iterator[tuple[int, Outcome]]:
        lines = self._whole_lines()
        if self.span:
            lines = lines_between(self.source.path, *self.span)
        shortcut = None if self._has_doubles else platforms.line_reader(self.format)
        for batch in in_batches(lines):
            first, start = self.n_lines + 1, 0
            self.n_lines += len(batch)
            tweets: Sequence[Any] = (
                shortcut(batch, self.options) if shortcut else [None] * len(batch)
            )
            # The general path says what each other line is, or what is wrong with it.
            for at in [at for at, tweet in enumerate(tweets) if tweet is None]:
                if start < at:
                    yield from _sorted_out(first + start, tweets[start:at])
                start = at + 1
                if not is_filler(batch[at]):
                    for item in objects.unpack(parse_line(batch[at]), self._own):
                        yield first + at, self._outcome(item)
            if start < len(tweets):
                yield from _sorted_out(first + start, tweets[start:])

    def _as_row(self, item: Candidate | Row) -> Row:
        if isinstance(item, Row):
            return item
        # A key that most records have is a column of all, so a record without an id is noticed.
        record = self._columns | objects.flatten(item.record)
        return Row(tuple(record), list(record.values()))

    def _outcome(self, item: Item) -> Outcome:
        try:
            if isinstance(item, Row):
                post = self._rows.read(item)
            elif not isinstance(item, Candidate):
                return item
            elif item.community and not self.options.wants(item.community):
                return OTHER_COMMUNITY
            else:
                if self._has_doubles:
                    refuse_if_rounded(item.record)
                post = item.read(item.record) if item.read else self._rows.read(self._as_row(item))
            return post if isinstance(post, LeftOut) else [post]
        except BadRecordError as error:
            return Unreadable(str(error))
        except RecursionError:
            return Unreadable("nested too deeply")
