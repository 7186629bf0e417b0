"""Users' stances over intervals, and the transitions between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ap_platform.errors import UserError
from ap_platform.model.arrays import Floats, Ints

GROUPS = ("blue", "red")


def whole_numbers(values: ArrayLike, name: str) -> Ints:
    array: Any = np.asarray(values)
    is_whole = array.dtype.kind in "iub" or (array.dtype.kind == "f" and np.all(array % 1 == 0))
    if array.ndim != 1 or not is_whole:
        raise UserError(f"{name} must be a flat array of whole numbers.")
    return array.astype(np.int64, copy=False)


def _measurements(values: ArrayLike, name: str) -> Floats:
    array: Any = np.asarray(values)
    if array.ndim != 1 or array.dtype.kind not in "iubf" or np.isinf(array).any():
        raise UserError(f"{name} must be a flat array of finite numbers, with NaN for missing.")
    return array.astype(float, copy=False)


@dataclass(frozen=True)
class Panel:
    """A row for each user and interval with a stance, sorted by user and then interval.

    Users and groups are numbered from 0. With two parties, blue is 0 and red is 1.
    """

    user: Ints
    interval: Ints
    group: Ints
    stance: Ints

    @classmethod
    def from_arrays(
        cls,
        user: ArrayLike,
        interval: ArrayLike,
        group: ArrayLike,
        stance: ArrayLike,
        columns: Mapping[str, ArrayLike] | None = None,
    ) -> "Panel":
        """Check and sort the rows. In `columns`, NaN is missing."""
        given = {"user": user, "interval": interval, "group": group, "stance": stance}
        numbers = [whole_numbers(values, name) for name, values in given.items()]
        others = {name: _measurements(values, name) for name, values in (columns or {}).items()}
        if len({len(column) for column in (*numbers, *others.values())}) > 1:
            raise UserError("user, interval, group, stance and any columns must be equally long.")
        four = (numbers[0], numbers[1], numbers[2], numbers[3])
        panel = _MeasuredPanel(*four, others) if others else cls(*four)
        step = np.diff(panel.user)
        if np.any((step < 0) | ((step == 0) & (np.diff(panel.interval) < 0))):
            panel = panel.subset(np.lexsort((panel.interval, panel.user)))
        same_user = np.diff(panel.user) == 0
        if np.any((panel.stance < 0) | (panel.stance > 1) | (panel.group < 0) | (panel.user < 0)):
            raise UserError("stance must be 0 or 1, and users and groups are numbered from 0.")
        if np.any(same_user & (np.diff(panel.interval) == 0)):
            raise UserError("A user has two rows for one interval.")
        if np.any(same_user & (np.diff(panel.group) != 0)):
            raise UserError("A user is in two groups.")
        return panel

    @classmethod
    def from_history(cls, stances: ArrayLike, group: ArrayLike) -> "Panel":
        """From `stances[interval, user]`, as `simulate_users` returns, and each user's group."""
        history = np.asarray(stances)
        user, interval = np.divmod(np.arange(history.size), len(history))
        return cls.from_arrays(user, interval, np.asarray(group)[user], history.T.ravel())

    @property
    def columns(self) -> Mapping[str, Floats]:
        """Covariates or given exposures. A row's values bear on that user's next stance."""
        return {}

    @property
    def n_groups(self) -> int:
        return max(int(self.group.max(initial=0)) + 1, 2)

    def subset(self, rows: np.ndarray) -> Self:
        user, interval = self.user[rows], self.interval[rows]
        return replace(
            self, user=user, interval=interval, group=self.group[rows], stance=self.stance[rows]
        )

    def matrix(self, names: Sequence[str], rows: Ints) -> Floats:
        """Those of `columns`, side by side."""
        if missing := [name for name in names if name not in self.columns]:
            raise UserError(f"The panel has no column {missing[0]}.")
        return (
            np.array([self.columns[name][rows] for name in names]).reshape(len(names), len(rows)).T
        )

    def transitions(self) -> Ints:
        """The rows whose user also has a stance in the next interval, which is the next row."""
        return np.flatnonzero((np.diff(self.user) == 0) & (np.diff(self.interval) == 1))


@dataclass(frozen=True)
class _MeasuredPanel(Panel):
    """A class of its own, so that a plain panel still unpacks into its four arrays."""

    measured: Mapping[str, Floats]

    @property
    def columns(self) -> Mapping[str, Floats]:
        return self.measured

    def subset(self, rows: np.ndarray) -> Self:
        measured = {name: values[rows] for name, values in self.measured.items()}
        return replace(super().subset(rows), measured=measured)
