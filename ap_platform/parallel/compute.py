"""Where shards of work run."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Compute:
    """In local processes, unless there is a `scheduler`, whose workers must see `folder`."""

    workers: int
    scheduler: str | None = None
    folder: Path = Path()
    wait_minutes: float = 30
