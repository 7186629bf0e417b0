"""A panel file's cells, with a row for each user and wave however the file is laid out."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ap_platform.errors import UserError
from ap_platform.files.columns import Coded, LongTable
from ap_platform.files.tables import required_id
from ap_platform.files.value_labels import is_non_answer
from ap_platform.inputs.panels.layout import find_layout, known_names
from ap_platform.inputs.panels.options import PanelOptions
from ap_platform.model.arrays import Ints


class PanelCells:
    """`fields` holds text, and `codes` the numbers behind each field's value labels."""

    def __init__(self, path: Path, options: PanelOptions) -> None:
        self.table = LongTable(path, known_names(options))
        self.layout = layout = find_layout(self.table.opened, options)
        for cells in self.table.growing(layout.positions):
            self.user = _joined([cells[at] for at in layout.user], "/")
            self._n_rows = len(self.user.codes)
            self.user = self.table.parsed("user_id", layout.user[0], self.user, required_id)
            wave = _joined([cells[at] for at in layout.wave], "-") if layout.wave else None
            self._refuse_repeats(wave)
        if wave is None:
            n_waves = len(layout.wave_names)
            wave = Coded(np.repeat(np.arange(n_waves), self._n_rows), layout.wave_names)
            self.user = Coded(np.tile(self.user.codes, n_waves), self.user.values)
        blank = Coded(np.zeros(self._n_rows, np.int32), [""])
        self.fields = {"interval": wave} | {
            field: _stacked([blank if at is None else cells[at] for at in positions])
            for field, positions in layout.varying.items()
        }
        labelled = self.table.opened.codes
        self.codes = {
            field: {k: v for at in each if at in labelled for k, v in labelled[at].items()}
            for field, each in layout.by_field.items()
        }

    def line(self, row: int) -> int:
        return self.table.line(row % self._n_rows)

    def error(self, row: int, problem: str) -> UserError:
        return self.table.error(row % self._n_rows, problem)

    def user_at(self, row: int) -> str:
        return self.user.values[self.user.codes[row]]

    def repeat(self, row: int, other: int) -> UserError:
        has = "has another row for this interval" if self.layout.wave else "has another row"
        return self.error(
            row,
            f"user {self.user_at(row)} {has} on line {self.line(other)}. Remove the repeat, or if "
            "other columns tell the two apart, name each with --column",
        )

    def _refuse_repeats(self, wave: Coded | None) -> None:
        keys: Ints = self.user.codes.astype(np.int64)
        if wave is not None:
            keys = keys * len(wave.values) + wave.codes
            undated = np.flatnonzero(wave.mapped(is_non_answer))
            keys[undated] = -1 - undated
        order = np.argsort(keys, kind="stable")
        if len(repeats := np.flatnonzero(np.diff(keys[order]) == 0)):
            first = repeats[order[repeats + 1].argmin()]
            raise self.repeat(order[first + 1], order[first])


def _joined(columns: Sequence[Coded], mark: str) -> Coded:
    """Missing if any part is."""
    whole, *others = columns
    for part in others:
        size = len(part.values)
        keys, codes = np.unique(
            whole.codes.astype(np.int64) * size + part.codes, return_inverse=True
        )
        pairs = [(whole.values[key // size], part.values[key % size]) for key in keys]
        whole = Coded(codes, pairs).converted(
            lambda pair: "" if any(map(is_non_answer, pair)) else mark.join(pair)
        )
    return whole


def _stacked(columns: Sequence[Coded]) -> Coded:
    if len(columns) == 1:
        return columns[0]
    known: dict[str, int] = {}
    codes = [column.mapped(lambda cell: known.setdefault(cell, len(known))) for column in columns]
    return Coded(np.concatenate(codes), list(known))
