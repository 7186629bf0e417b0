"""A column of survey answers, whose distinct values are to be sorted into sides."""

import logging
import shlex
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ap_platform.errors import UserError
from ap_platform.files.columns import CellError, Coded
from ap_platform.files.tables import optional_number
from ap_platform.files.value_labels import is_non_answer

NO_ANSWER, LEFT_OUT = -1, -2
Sides = dict[str, int]
log = logging.getLogger(__name__)


def number_in(cell: str) -> float | None:
    try:
        return optional_number(cell)
    except ValueError:
        return None


def _key(cell: str) -> str | float:
    number = number_in(cell)
    return " ".join(cell.casefold().split()) if number is None else number


def _as_typed(value: str) -> str:
    return shlex.quote(value) if value.isprintable() else repr(value)


class Answers:
    """Values that differ only in case or spacing, or as 1 and 1.0, go by their commonest spelling.

    `counts` has the rows of each value that is not missing.
    """

    def __init__(
        self, file: str, field: str, cells: Coded, codes: Mapping[str, str], missing: Sequence[str]
    ) -> None:
        self.file, self.field, self.codes = file, field, codes
        spelling: dict[str | float, str] = {}
        by_use = Counter(dict(zip(cells.values, cells.counts(), strict=True))).most_common()
        for cell, _ in by_use:
            if not (is_non_answer(cell) or any(self._is(cell, code) for code in missing)):
                spelling.setdefault(_key(cell), cell)
        self._cells = cells.converted(
            lambda cell: None if is_non_answer(cell) else spelling.get(_key(cell))
        )
        counts = dict(zip(self._cells.values, self._cells.counts(), strict=True))
        counts.pop(None, None)
        if not counts:
            raise UserError(f"{file}: every {field} is missing.")
        self.counts: dict[str, int] = counts
        self.respelled = [cell for cell, _ in by_use if spelling.get(_key(cell), cell) != cell]

    def _is(self, value: str, given: str) -> bool:
        return _key(given) in (_key(value), _key(self.codes.get(value, value)))

    def number(self, value: str) -> float | None:
        """The value, or the number behind its label."""
        return number_in(self.codes.get(value, value))

    def listed(self, values: Iterable[str]) -> str:
        """As they would be typed after a flag."""
        ordered = sorted(values, key=lambda value: (self.number(value) or 0, value))
        shown = ordered if len(ordered) <= 12 else [*ordered[:9], "", *ordered[-2:]]
        return " ".join(_as_typed(value[:40]) if value else "…" for value in shown)

    def chosen(self, by_flag: Mapping[str, Sequence[str]]) -> Sides:
        """Side 0 is the first flag's. With one flag, a single other value is the other side."""
        sides: Sides = {}
        for side, (flag, given) in enumerate(by_flag.items()):
            for name in given:
                matches = [value for value in self.counts if self._is(value, name)]
                if not matches:
                    raise UserError(
                        f"{flag}: no {self.field} in {self.file} is {name!r}. "
                        f"The values are: {self.listed(self.counts)}."
                    )
                if any(sides.setdefault(value, side) != side for value in matches):
                    raise UserError(f"{name!r} is given for both {' and '.join(by_flag)}.")
        others = self.counts.keys() - sides.keys()
        for side, (flag, given) in enumerate(by_flag.items()):
            if not given:
                if len(others) != 1:
                    raise UserError(f"Give {flag} too. The other values: {self.listed(others)}.")
                sides[others.pop()] = side
        return sides

    def unclear(self, values: Iterable[str], advice: str) -> CellError:
        value = min(values, key=self.counts.__getitem__)
        problem = f"{self.field} is {value[:40]!r}, among {self.listed(self.counts)}. {advice}"
        return self._cells.error(value, problem)

    def say(self, sides: Sides, names: Sequence[str]) -> None:
        """Tell which was taken for which, unless the file has those very names."""
        if any(_key(value) != _key(names[side]) for value, side in sides.items()):
            taken = (
                f"{self.listed(values)} for {name}"
                for side, name in enumerate(names)
                if (values := [value for value in sides if sides[value] == side])
            )
            log.info("%s: as %s, took %s.", self.file, self.field, ", and ".join(taken))

    def by_row(self, sides: Sides) -> Any:
        return self._cells.mapped(lambda v: NO_ANSWER if v is None else sides.get(v, LEFT_OUT))
