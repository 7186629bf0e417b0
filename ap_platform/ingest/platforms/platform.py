"""What the reader and the stages need to know of a platform."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from ap_platform.ingest.records import Found, Json, Tweet
from ap_platform.text.markup import Markup

LineReader = Callable[[Sequence[bytes]], list[Tweet | None]]


@dataclass(frozen=True)
class Platform:
    markup: Markup
    # What a JSON object holds. Empty when the object is not this platform's.
    unpack: Callable[[Json], Sequence[Found]]
    # Names an object that is no post, such as a profile, so that a file of them is refused.
    other_kind: Callable[[Json], str | None] = lambda _: None
    # Shortcuts for whole batches of lines, by format. A line given None goes to `unpack`.
    line_readers: Mapping[str, LineReader] = field(default_factory=dict)
