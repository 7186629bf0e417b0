"""The transitions that are fitted, with their exposures and covariates."""

from dataclasses import dataclass

import numpy as np

from ap_platform.model.arrays import Floats, Ints
from ap_platform.model.cells import GIVEN, check_neighbours, exposure_to_others
from ap_platform.model.estimators.fit import Sample
from ap_platform.model.panel import Panel

# Beyond these the number of intervals limits the precision, and more users only cost time.
MOST_ROWS, MOST_USERS = 1_000_000, 100_000


@dataclass(frozen=True)
class Transitions:
    """`rows` are the earlier rows in `panel`. The other arrays have a row for each of them.

    `x` is exposure to stance 1, in-group and out-group. `reach` is `x` if all were in favour.
    """

    panel: Panel
    rows: Ints
    x: Floats
    reach: Floats
    covariates: Floats


def complete_rows(sample: Sample) -> tuple[Ints, int]:
    """The transitions with no missing value, and how many others there are."""
    rows = sample.panel.transitions()
    is_complete = np.ones(len(rows), bool)
    for name in (*sample.covariates, *(GIVEN if sample.exposure == "given" else ())):
        is_complete &= ~np.isnan(sample.panel.matrix([name], rows)[:, 0])
    return rows[is_complete], int((~is_complete).sum())


def _complete_graph(sample: Sample, rows: Ints) -> tuple[Floats, Floats]:
    """Everyone counts as a neighbour, whether or not their own transitions are fitted."""
    check_neighbours(sample.neighbours)
    panel = sample.panel
    intervals = np.unique(panel.interval)
    cell = 4 * np.searchsorted(intervals, panel.interval) + 2 * panel.group + panel.stance
    seen = cell[panel.transitions()] if sample.neighbours == "both" else cell
    present = np.bincount(seen, minlength=4 * len(intervals)).reshape(-1, 2, 2).astype(float)
    time, group, stance = np.indices(present.shape).reshape(3, -1)
    in_favour = present.sum(axis=-1, keepdims=True) * np.array([0, 1])

    def toward_one(counts: Floats, own: Ints) -> Floats:
        x = exposure_to_others(counts[time], group, own, sample.exposure) * (1 - 2 * own)[:, None]
        return np.where(group[:, None] == 1, x[:, ::-1], x)[cell[rows]]

    return toward_one(present, stance), toward_one(in_favour, np.ones_like(stance))


def _rows_of_chosen_users(panel: Panel, rows: Ints) -> np.ndarray:
    """Of those with a transition. Too many are thinned at random, the larger group first."""
    starts = np.flatnonzero(np.append(True, panel.user[1:] != panel.user[:-1]))
    lengths = np.diff(starts, append=len(panel.user))
    is_chosen = np.zeros(len(starts), bool)
    is_chosen[np.searchsorted(starts, rows, side="right") - 1] = True
    load = np.maximum(lengths / MOST_ROWS, 1 / MOST_USERS) * is_chosen
    group = panel.group[starts]
    loads = np.bincount(group, load, 2)
    if loads.sum() > 1:
        allowed = np.maximum(0.5, 1 - loads[::-1])
        # A common seed such as 0 could repeat the very draws that made a simulated panel's groups.
        draws = np.random.default_rng([len(starts), len(rows)]).random(len(starts))
        is_chosen &= draws * loads[group] < allowed[group]
    return np.repeat(is_chosen, lengths)


def choose_transitions(sample: Sample, rows: Ints) -> Transitions:
    panel = sample.panel
    is_kept = _rows_of_chosen_users(panel, rows)
    rows = rows[is_kept[rows]]
    if sample.exposure == "given":
        x = panel.matrix(GIVEN, rows)
        reach = np.broadcast_to(np.abs(x).max(axis=0, initial=0).clip(max=1), x.shape)
    else:
        x, reach = _complete_graph(sample, rows)
    kept = np.flatnonzero(is_kept)
    covariates = panel.matrix(sample.covariates, rows)
    return Transitions(panel.subset(kept), np.searchsorted(kept, rows), x, reach, covariates)
