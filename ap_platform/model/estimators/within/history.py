"""Each user's usual value of something, and how far each row is from it."""

from dataclasses import dataclass, replace

import numpy as np

from ap_platform.model.panel import Panel

# A stance shows in its friends' stances for a few intervals, and then fades.
ECHO_INTERVALS = 4


@dataclass(frozen=True)
class History:
    """By row of the panel. A value is `usual` + `change`, and all are 0 where it is missing.

    `change` + `echo` is the change from a mean that leaves out the next few intervals, and so
    owes nothing to the stance that the row goes on to explain.
    """

    usual: np.ndarray
    change: np.ndarray
    echo: np.ndarray

    @classmethod
    def of(cls, panel: Panel, values: np.ndarray) -> "History":
        is_known = ~np.isnan(values)
        values = np.where(is_known, values, 0)
        counts = np.bincount(panel.user, is_known)
        means = np.bincount(panel.user, values) / counts.clip(1)
        usual = means.astype(values.dtype)[panel.user]
        change = ((values - usual) * is_known).astype(np.float32)
        soon, n_others = np.zeros_like(change), counts.astype(np.float32)[panel.user]
        for ahead in range(1, ECHO_INTERVALS + 1):
            is_soon = (panel.user[ahead:] == panel.user[:-ahead]) & is_known[ahead:]
            is_soon &= panel.interval[ahead:] - panel.interval[:-ahead] <= ECHO_INTERVALS
            soon[:-ahead] += is_soon * change[ahead:]
            n_others[:-ahead] -= is_soon
        return cls(usual.astype(np.float32), change, is_known * soon / n_others.clip(1))

    def net_of_news(self, panel: Panel) -> "History":
        """With what a whole group did in an interval taken out of the clean change too."""
        cell = 2 * np.searchsorted(intervals_of(panel), panel.interval) + panel.group
        common = np.bincount(cell, self.clean_change()) / np.bincount(cell).clip(1)
        return replace(self, echo=self.echo - common.astype(np.float32)[cell])

    def clean_change(self) -> np.ndarray:
        return self.change + self.echo


def intervals_of(panel: Panel, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
    """In order. Sorting is several times faster here than `np.unique`."""
    ordered = np.sort(panel.interval[rows])
    return np.append(ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]])
