"""How one table is to be read, and the reasons for it."""

from collections.abc import Callable, Sequence
from functools import lru_cache

from ap_platform.errors import UserError
from ap_platform.ingest.clock import Clock
from ap_platform.ingest.columns import Layout, find_layout
from ap_platform.ingest.options import ReadOptions
from ap_platform.ingest.points import SharedPoints

AUTHOR = ("user_id", "screen_name", "user")
TIME = ("created_at", "date", "time")


class Plan:
    def __init__(self, name: str, columns: Sequence[str], options: ReadOptions) -> None:
        self.name, self.columns, self.options = name, tuple(columns), options
        self._decided: dict[str, list[str]] = {}
        self._reasons: dict[str, str] = {}
        self.layout_of: Callable[[tuple[str, ...]], Layout] = lru_cache(maxsize=256)(self._find)
        self.notes: list[str] = []
        self.clock = Clock(options)
        self.filler_zeros: list[str] = []
        self.rounded: dict[str, Callable[[str], bool]] = {}
        self.trusts_retweet_mark = False
        self.shared_points: SharedPoints | None = None

    def _find(self, columns: tuple[str, ...]) -> Layout:
        return find_layout(columns, self.options.columns, self._decided)

    @property
    def layout(self) -> Layout:
        return self.layout_of(self.columns)

    @property
    def is_twitter(self) -> bool:
        return self.layout.collector.platform == "twitter"

    def names(self, *fields: str) -> list[str]:
        return self.layout.names(*fields)

    def is_given(self, *fields: str) -> bool:
        return not self.options.columns.keys().isdisjoint(fields)

    def unused(self) -> list[str]:
        used = {*self.names(*self.layout.positions), ""}
        return [column for column in self.columns[:500] if column not in used]

    def decide(self, field: str, columns: list[str], reason: str = "", warn: bool = True) -> None:
        """A reason is shown by `inspect`; with `warn`, by a run too."""
        self._decided[field] = columns
        self.layout_of = lru_cache(maxsize=256)(self._find)
        if reason:
            self._reasons[field] = reason
            self.notes += [reason] * warn

    def refusal(self, cause: str) -> UserError:
        return UserError(f"{self.name}: {cause}.")

    def mapping(self) -> list[tuple[str, str, str]]:
        """Each field, its columns, and why."""
        collector, rows = self.layout.collector, []
        for field in dict.fromkeys([*self.layout.positions, *self._reasons]):
            reason = f"as in {collector.name}" if field in collector.columns else "its name"
            reason = "your setting" if self.is_given(field) else reason
            rows.append((field, ", ".join(self.names(field)), self._reasons.get(field, reason)))
        return rows
