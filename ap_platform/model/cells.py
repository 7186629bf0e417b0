"""Transitions that share an interval, group, stance and exposure, counted together."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, Self

import numpy as np

from ap_platform.errors import UserError
from ap_platform.model.arrays import Floats, Ints
from ap_platform.model.logistic import Regression
from ap_platform.model.panel import Panel

Exposure = Literal["degree", "fraction", "given"]
Neighbours = Literal["both", "current"]
GIVEN = ("x_in", "x_out")


@dataclass(frozen=True)
class Cells:
    """`x_in` and `x_out` are signed toward the stance that the users did not hold."""

    interval: Ints
    group: Ints
    stance: Ints
    x_in: Floats
    x_out: Floats
    switches: Floats
    trials: Floats

    @classmethod
    def from_columns(cls, columns: Mapping[str, Any]) -> Self:
        return cls(*(np.asarray(columns[field.name]) for field in fields(cls)))

    def subset(self, rows: np.ndarray) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def regression(self) -> Regression:
        """logit P(switch) = α·x_in − β·x_out − δ, so the coefficients are α, β and δ."""
        design = np.column_stack([self.x_in, -self.x_out, -np.ones(len(self.x_in))])
        return Regression(design, self.switches.astype(float), self.trials.astype(float))


def exposures(net: Floats, size: Floats, exposure: str) -> Floats:
    """Exposure to each group (the last axis), from its neighbours' net stance and number."""
    if exposure not in ("degree", "fraction"):
        raise UserError(f'exposure must be "degree" or "fraction", not {exposure!r}.')
    divisor = size if exposure == "fraction" else size.sum(axis=-1, keepdims=True)
    return net / np.maximum(divisor, 1)


@dataclass(frozen=True)
class GroupCells:
    """Cells for any number of groups: `x[:, j]` is the signed exposure to group j."""

    interval: Ints
    group: Ints
    stance: Ints
    x: Floats
    switches: Floats
    trials: Floats

    def two_parties(self) -> Cells:
        if self.x.shape[1] != 2:
            raise UserError("α and β are defined for two groups; use estimate_groups for more.")
        rows = np.arange(len(self.group))
        x_in, x_out = self.x[rows, self.group], self.x[rows, 1 - self.group]
        return Cells(
            self.interval, self.group, self.stance, x_in, x_out, self.switches, self.trials
        )


def check_neighbours(neighbours: str) -> None:
    if neighbours not in ("both", "current"):
        raise UserError(f'neighbours must be "both" or "current", not {neighbours!r}.')


def exposure_to_others(present: Floats, group: Ints, stance: Ints, exposure: str) -> Floats:
    """Signed exposures on the complete graph, from each ego's counts by group and stance."""
    others = present.copy()
    others[np.arange(len(group)), group, stance] -= 1  # The user is never their own neighbour.
    toward_one = exposures(others[..., 1] - others[..., 0], others.sum(axis=-1), exposure)
    return toward_one * (1 - 2 * stance)[:, None]


def cells_from_counts(
    intervals: Ints, trials: Floats, switches: Floats, present: Floats, exposure: str
) -> GroupCells:
    """Each count is by interval, group and stance. `present` counts those who exert influence."""
    at = np.nonzero((trials > 0) & (present.sum(axis=(1, 2), keepdims=True) > 1))
    time, group, stance = at
    x = exposure_to_others(present[time], group, stance, exposure)
    return GroupCells(intervals[time], group, stance, x, switches[at], trials[at])


def complete_graph_cells(
    panel: Panel, exposure: Exposure = "degree", neighbours: Neighbours = "both"
) -> GroupCells:
    """Case 2: everyone else is a neighbour. The dbt models compute the same cells in SQL."""
    check_neighbours(neighbours)
    intervals, time = np.unique(panel.interval, return_inverse=True)
    shape = (len(intervals), panel.n_groups, 2)
    cell = (time * shape[1] + panel.group) * 2 + panel.stance

    def count(rows: Any) -> Floats:
        return np.bincount(cell[rows], minlength=int(np.prod(shape))).reshape(shape).astype(float)

    moves = panel.transitions()
    trials, switches = count(moves), count(moves[panel.stance[moves] != panel.stance[moves + 1]])
    present = trials if neighbours == "both" else count(slice(None))
    return cells_from_counts(intervals, trials, switches, present, exposure)


def given_cells(panel: Panel) -> GroupCells:
    """A cell for each transition, from the panel's own exposures to stance 1."""
    rows = panel.transitions()
    rows = rows[~np.isnan(panel.matrix(GIVEN, rows)).any(axis=1)]
    group, stance = panel.group[rows], panel.stance[rows]
    x = panel.matrix(GIVEN, rows) * (1 - 2 * stance)[:, None]
    by_group = np.where(group[:, None] == 1, x[:, ::-1], x)
    switches = (stance != panel.stance[rows + 1]).astype(float)
    return GroupCells(panel.interval[rows], group, stance, by_group, switches, np.ones(len(rows)))
