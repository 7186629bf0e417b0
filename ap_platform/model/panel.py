"""Users' stances over intervals, and the transitions between them."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ap_platform.errors import UserError
from ap_platform.model.arrays import Ints

GROUPS = ("blue", "red")


def whole_numbers(values: ArrayLike, name: str) -> Ints:
    array: Any = np.asarray(values)
    is_whole = array.dtype.kind in "iub" or (array.dtype.kind == "f" and np.all(array % 1 == 0))
    if array.ndim != 1 or not is_whole:
        raise UserError(f"{name} must be a flat array of whole numbers.")
    return array.astype(np.int64, copy=False)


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
        cls, user: ArrayLike, interval: ArrayLike, group: ArrayLike, stance: ArrayLike
    ) -> Self:
        """Check and sort the four columns."""
        given = {"user": user, "interval": interval, "group": group, "stance": stance}
        columns = [whole_numbers(values, name) for name, values in given.items()]
        if len({len(column) for column in columns}) > 1:
            raise UserError("user, interval, group and stance must be equally long.")
        step = np.diff(columns[0])
        if np.any((step < 0) | ((step == 0) & (np.diff(columns[1]) < 0))):
            order = np.lexsort((columns[1], columns[0]))
            columns = [column[order] for column in columns]
        panel = cls(*columns)
        same_user = np.diff(panel.user) == 0
        if np.any((panel.stance < 0) | (panel.stance > 1) | (panel.group < 0) | (panel.user < 0)):
            raise UserError("stance must be 0 or 1, and users and groups are numbered from 0.")
        if np.any(same_user & (np.diff(panel.interval) == 0)):
            raise UserError("A user has two rows for one interval.")
        if np.any(same_user & (np.diff(panel.group) != 0)):
            raise UserError("A user is in two groups.")
        return panel

    @classmethod
    def from_history(cls, stances: ArrayLike, group: ArrayLike) -> Self:
        """From `stances[interval, user]`, as `simulate_users` returns, and each user's group."""
        history = np.asarray(stances)
        user, interval = np.divmod(np.arange(history.size), len(history))
        return cls.from_arrays(user, interval, np.asarray(group)[user], history.T.ravel())

    @property
    def n_groups(self) -> int:
        return max(int(self.group.max(initial=0)) + 1, 2)

    def subset(self, rows: np.ndarray) -> Self:
        return type(self)(self.user[rows], self.interval[rows], self.group[rows], self.stance[rows])

    def transitions(self) -> Ints:
        """The rows whose user also has a stance in the next interval, which is the next row."""
        return np.flatnonzero((np.diff(self.user) == 0) & (np.diff(self.interval) == 1))
