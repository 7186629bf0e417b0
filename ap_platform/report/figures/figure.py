"""A chart with its words and its numbers."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ap_platform.report.vega import BROAD, HALF, Spec


@dataclass(frozen=True)
class Table:
    head: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Figure:
    """`title` states what the data show, and `note` how to read it. `draw` takes a width."""

    title: str
    note: str
    draw: Callable[[int], Spec]
    table: Table
    is_broad: bool = False

    @property
    def width(self) -> int:
        return BROAD if self.is_broad else HALF

    def heading(self, source: str) -> Spec:
        """Vega's title, so that a chart which leaves the page takes its caveats along."""
        return {
            "text": textwrap.wrap(self.title, self.width // 9),
            "subtitle": [
                line
                for text in (self.note, source)
                for line in textwrap.wrap(text, self.width // 6)
            ],
            "anchor": "start",
            "frame": "bounds",
            "fontSize": 16,
            "subtitleFontSize": 12,
            "subtitleColor": "#555555",
            "subtitlePadding": 8,
            "offset": 14,
        }
