"""What the reader and the stages need to know of a platform."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from ap_platform.files.sources import Source
from ap_platform.ingest.options import ReadOptions
from ap_platform.ingest.records import Found, Json, LeftOut, Tweet
from ap_platform.text.markup import Markup

LineReader = Callable[[Sequence[bytes], ReadOptions], Sequence[Tweet | LeftOut | None]]
FromRow = Callable[[Json, int, str], Tweet | LeftOut]
Unpack = Callable[[Json], Sequence[Found]]


@dataclass(frozen=True, eq=False)
class Bundle:
    """A download whose posts need other files of the same folder. These are known by name."""

    posts: re.Pattern[str]
    # Templates for `posts`' match. Without the first, the file of posts is read like any other.
    companions: tuple[str, ...]
    # Paths in the download that hold no posts of their own, and are passed over.
    others: re.Pattern[str]
    # Takes a list of each companion's JSON values.
    unpacker: Callable[..., Unpack | None]
    # The name and the opening of a companion that would pass for posts, were it alone.
    lookalike: tuple[re.Pattern[str], re.Pattern[bytes]] | None = None
    # A warning for a file of posts in this format that lacks its first companion.
    if_alone: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Binary:
    """A format of the platform's own, known by its first bytes."""

    format: str
    signature: re.Pattern[bytes]
    read: Callable[[Source], Iterator[Found]]


@dataclass(frozen=True)
class Platform:
    markup: Markup
    # What a JSON object holds. Empty when the object is not this platform's.
    unpack: Unpack
    # Names an object that is no post, such as a profile, so that a file of them is refused.
    other_kind: Callable[[Json], str | None] = lambda _: None
    # Shortcuts for whole batches of lines, by format. A line given None goes to `unpack`.
    line_readers: Mapping[str, LineReader] = field(default_factory=dict)
    bundles: Sequence[Bundle] = ()
    binaries: Sequence[Binary] = ()
    fields: Sequence[str] = ()  # If it fills only a few of `Tweet`'s, the others are not written.
    # For its layouts of tables. Takes a row's fields, its time, and an id to use if it has none.
    from_row: FromRow | None = None
