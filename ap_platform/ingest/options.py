"""What a user can say about a set of tweet files."""

from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class ReadOptions:
    columns: dict[str, str] = field(default_factory=dict)
    encoding: str | None = None
    delimiter: str | None = None
    timezone: str | None = None
    day_first: bool | None = None
    time_format: str | None = None
    subreddits: Sequence[str] = ()  # In lower case. None at all means every one.

    def wants(self, community: str) -> bool:
        return not self.subreddits or community in self.subreddits
