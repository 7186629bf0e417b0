"""Notice new tweet files, once they have stopped growing."""

from dataclasses import dataclass, replace

from ap_platform.files.digests import digest
from ap_platform.study.folder import Study


def listing(study: Study) -> str:
    """Changes when a tweet file is added, removed or written to. No file is read."""
    stats = {study.name_of(path): path.stat() for path in study.tweet_files}
    return digest(sorted((name, stat.st_size, stat.st_mtime_ns) for name, stat in stats.items()))


@dataclass(frozen=True)
class Watch:
    """`seen` is the listing as it has stood from the time `since`; a run has covered `handled`."""

    seen: str
    since: float
    handled: str

    def after_seeing(self, current: str, now: float) -> "Watch":
        return self if current == self.seen else replace(self, seen=current, since=now)

    def is_due(self, now: float, settle_seconds: float) -> bool:
        return self.seen != self.handled and now > self.since + settle_seconds
