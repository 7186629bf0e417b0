"""What a user can say about a panel file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class PanelOptions:
    """Named as the flags of `estimate`. `measured` are further columns of numbers."""

    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    measured: Sequence[str] = ()
    any_groups: bool = False
    blue: Sequence[str] = ()
    red: Sequence[str] = ()
    switchers: str | None = None
    favor: Sequence[str] = ()
    against: Sequence[str] = ()
    cut: float | None = None
    missing: Sequence[str] = ()
    waves: Sequence[str] = ()
    gaps: str | None = None
