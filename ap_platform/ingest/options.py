"""What a user can say about a set of tweet files."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class ReadOptions:
    columns: dict[str, str] = field(default_factory=dict)
    encoding: str | None = None
    delimiter: str | None = None
    timezone: str | None = None
    day_first: bool | None = None
    time_format: str | None = None
