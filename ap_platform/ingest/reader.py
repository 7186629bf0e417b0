"""Read one file, or a span of one, into tweets, notices and rejected lines."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain, islice
from typing import Any, NamedTuple

from ap_platform.errors import UserError
from ap_platform.files.delimited import Rows
from ap_platform.files.encoding import as_utf8
from ap_platform.files.ids import id_if_exact
from ap_platform.files.json_values import Document, is_filler, parse_line
from ap_platform.files.lines import Unreadable, in_batches, lines_between, split_lines
from ap_platform.files.sources import Blocks, Source
from ap_platform.files.tables import parquet_rows
from ap_platform.ingest import flat, objects, platforms
from ap_platform.ingest.columns import Layout, check_layout, find_layout
from ap_platform.ingest.companions import unpacker_of
from ap_platform.ingest.formats import detect
from ap_platform.ingest.options import ReadOptions
from ap_platform.ingest.records import BadRecordError, Candidate, Found, Notice, Outcome, Tweet
from ap_platform.ingest.times import Clock, settle_clock

_SAMPLE = 200


class Row(NamedTuple):
    columns: tuple[str, ...]
    cells: Sequence[Any]


Item = Found | Row


class Reader:
    """Iterate for (line, outcome). Every span of a file is read by the rules its start sets."""

    def __init__(
        self, source: Source, options: ReadOptions, span: tuple[int, int] | None = None
    ) -> None:
        self.source, self.options, self.span = source, options, span
        self.container = detect(source, options)
        self.n_lines = 0
        self._own, self._document = unpacker_of(source), Document(self._blocks)
        self._damage: str | None = None
        self._layout = lru_cache(maxsize=256)(lambda names: find_layout(names, options.columns))
        self._columns: dict[str, None] = {}
        self._clock = Clock(options)
        self._ids_are_rounded = False
        self.format = self._survey()

    @property
    def warnings(self) -> list[str]:
        found = sorted(self._clock.warnings)
        if self._damage:
            found.append(f"{self._damage}; the whole lines before that were kept")
        elif self.container.kind == "empty":
            found.append("the file is empty")
        return found

    def __iter__(self) -> Iterator[tuple[int, Outcome]]:
        if self.container.kind == "json-lines":
            return self._json_lines()
        return ((line, self._outcome(item)) for line, item in self._items())

    def _survey(self) -> str:
        """Name the format, and refuse a file that has no tweets or leaves their times in doubt."""
        sample: list[Candidate | Row] = []
        has_notices = False
        for _, item in islice(self._items(), 20 * _SAMPLE):
            has_notices |= isinstance(item, Notice)
            if isinstance(item, Candidate | Row):
                sample.append(item)
            is_api = isinstance(item, Candidate) and item.read and "text" in item.record
            if (is_api and len(sample) == 1) or len(sample) == _SAMPLE:
                break
        others = [
            platforms.other_kind(each.record) for each in sample if isinstance(each, Candidate)
        ]
        if others and all(others) and not self.options.columns:
            raise UserError(f"{self.source.name} holds {others[0]}, not tweets.")
        kinds = Counter(item.format if isinstance(item, Candidate) else "row" for item in sample)
        if kinds and (commonest := kinds.most_common(1)[0][0]) != "row":
            return commonest
        for item in sample:
            names = item.columns if isinstance(item, Row) else objects.flatten(item.record)
            self._columns.update(dict.fromkeys(names))
        if not sample and self.container.header:
            self._columns = dict.fromkeys(self.container.header.columns)
        elif not sample:
            return "notices" if has_notices else self.container.kind
        layout = check_layout(self.source.name, list(self._columns), self.options.columns)
        self._clock = settle_clock(self.source.name, self._times(), self.options)
        ids = {tweet_id for _, tweet_id in islice(self._times(), _SAMPLE) if tweet_id}
        self._ids_are_rounded = len(ids) >= 5 and all(map(flat.looks_rounded, ids))
        return layout.collector or self.container.kind

    def _times(self) -> Iterator[tuple[Any, str | None]]:
        for _, item in self._items():
            if isinstance(item, Row) or (isinstance(item, Candidate) and not item.read):
                fields = flat.fields_of(*self._as_row(item))
                yield flat.time_of(fields), id_if_exact(fields.get("tweet_id"))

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
        if self.container.kind == "parquet":
            columns, rows = parquet_rows(self.source)
            yield from self._table_items(tuple(columns), enumerate(rows, 1))
            return
        if header := self.container.header:
            yield from self._table_items(header.columns, Rows(self._whole_lines(), header))
            return
        if self.container.kind == "json":
            values = self._document
        else:
            numbered = enumerate(self._whole_lines(), 1)
            values = ((at, parse_line(line)) for at, line in numbered if not is_filler(line))
        for line, value in values:
            for item in objects.unpack(value, self._own):
                yield line, item

    def _table_items(
        self, columns: tuple[str, ...], rows: Iterable[tuple[int, Any]]
    ) -> Iterator[tuple[int, Item]]:
        nested = objects.nested_positions(columns)
        for line, cells in rows:
            if isinstance(cells, Unreadable):
                yield line, cells
            elif any(objects.is_nested(cells[at]) for at in nested):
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
        shortcut = platforms.line_reader(self.format)
        for batch in in_batches(lines):
            first, start = self.n_lines + 1, 0
            self.n_lines += len(batch)
            tweets: list[Any] = shortcut(batch) if shortcut else [None] * len(batch)
            # The general path says what each other line is, or what is wrong with it.
            for at in [at for at, tweet in enumerate(tweets) if tweet is None]:
                if start < at:
                    yield first + start, tweets[start:at]
                start = at + 1
                if not is_filler(batch[at]):
                    for item in objects.unpack(parse_line(batch[at]), self._own):
                        yield first + at, self._outcome(item)
            if start < len(tweets):
                yield first + start, tweets[start:]

    def _as_row(self, item: Candidate | Row) -> tuple[Sequence[Any], Layout]:
        if isinstance(item, Row):
            return item.cells, self._layout(item.columns)
        # A key that most records have is a column of all, so a record without an id is noticed.
        record = self._columns | objects.flatten(item.record)
        return list(record.values()), self._layout(tuple(record))

    def _outcome(self, item: Item) -> Outcome:
        if isinstance(item, Notice | Unreadable):
            return item
        try:
            if isinstance(item, Candidate) and item.read:
                return [item.read(item.record)]
            return [self._from_row(item)]
        except BadRecordError as error:
            return Unreadable(str(error))
        except RecursionError:
            return Unreadable("nested too deeply")

    def _from_row(self, item: Candidate | Row) -> Tweet:
        cells, layout = self._as_row(item)
        if not self._columns and not layout.has("tweet_id"):
            raise BadRecordError("no tweet id")
        tweet = flat.from_row(cells, layout, self._clock)
        if self._ids_are_rounded and flat.looks_rounded(tweet.tweet_id):
            raise BadRecordError(
                f"the tweet id {tweet.tweet_id} was rounded by a spreadsheet; export ids as "
                'text, or have ids made up with `columns = { tweet_id = "" }`'
            )
        return tweet
