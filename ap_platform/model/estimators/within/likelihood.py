"""A dynamic logit with an effect for each group and interval, and a random leaning for each user.

For a transition, with u standard normal and the user's own:

    logit P(stance 1) = α·x_in − β·x_out + δ·spin + cell + leaning
    leaning = slopes·controls + spread·u + skew·(u² − 1)

Every other stance, such as a user's first, depends on the leaning too. As in Heckman (1981), it has
an equation of the same form with coefficients of its own.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logit, softmax

from ap_platform.model.arrays import Floats, Ints
from ap_platform.model.estimators.within.design import FIRST, N_KINDS, TRANSITION, Design
from ap_platform.model.estimators.within.exposure import CHANGE
from ap_platform.model.estimators.within.kernel import (
    BY_INTERVAL,
    BY_USER,
    TOTAL,
    add_scores,
    compiled,
    hidden_residuals,
    seen_residuals,
    shared_logits,
)

_SCORES_AT_ONCE = 4_000_000
_FURTHEST_NODE, _LARGEST_LOGIT = 3.75, 40
# Weak normal priors keep a unanimous cell, or a perfect predictor, from running off to infinity.
_PRIOR_SD, _SPREAD_SD, _SKEW_SD = 5.0, 3.0, 0.3


def _odds(logits: Floats) -> Floats:
    return np.exp(logits.clip(-_LARGEST_LOGIT, _LARGEST_LOGIT))


class Parts(NamedTuple):
    """One array for each sort of parameter. Equations are for transitions, then for the rest."""

    slopes: np.ndarray  # By equation and column.
    cells: np.ndarray
    inertia: np.ndarray  # By kind of row. That of transitions is δ.
    spread: np.ndarray  # By kind of row and group,
    skew: np.ndarray  # as is this.

    def flat(self) -> np.ndarray:
        return np.concatenate([part.ravel() for part in self])


@dataclass(frozen=True)
class Likelihood:
    """Of a flat vector of parameters. `place` says where each is, `is_free` which are fitted."""

    design: Design
    place: Parts
    is_free: np.ndarray
    precision: Floats
    nodes: Floats
    stance: np.ndarray
    group: np.ndarray

    @classmethod
    def of(cls, design: Design, is_given: bool) -> "Likelihood":
        panel, values = design.panel, design.exposures.values
        n_cells = (int(design.cell.max()) // 4 + 1) * 4
        shapes = [(2, values.shape[1]), (n_cells,), (N_KINDS,), (N_KINDS, 2), (N_KINDS, 2)]
        ends = np.cumsum([np.prod(shape) for shape in shapes])
        pieces = np.split(np.arange(ends[-1]), ends[:-1])
        place = Parts(*(piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=True)))

        free = Parts(*(np.ones(shape, bool) for shape in shapes))
        changes = [CHANGE[side] for side in design.sides]
        free.slopes[:] = False
        free.slopes[:, design.controls] = free.slopes[0, changes] = True
        free.slopes[1, changes] = not is_given  # A given exposure may follow its own row's stance.
        free.inertia[FIRST] = False

        precision = np.full(ends[-1], _PRIOR_SD**-2)
        precision[place.slopes] *= design.mean_squares
        precision[place.spread], precision[place.skew] = _SPREAD_SD**-2, _SKEW_SD**-2

        # Longer histories pin a leaning down more closely, so they need a finer grid.
        lengths = design.end - design.begin
        n_nodes = 8 * int(np.clip(np.ceil(np.sqrt(lengths @ lengths / lengths.sum()) / 2.5), 2, 8))
        nodes = np.linspace(-_FURTHEST_NODE, _FURTHEST_NODE, n_nodes)
        stance, group = panel.stance.astype(np.int8), panel.group.astype(np.int8)
        return cls(design, place, free.flat(), precision, nodes, stance, group)

    def parts(self, parameters: Floats) -> Parts:
        return Parts(*(parameters[at] for at in self.place))

    def start(self) -> Floats:
        """Each cell at its own share in favour, with moderate inertia and leanings."""
        cell, stance, size = self.design.cell, self.stance, len(self.place.cells)
        in_favour, counts = (np.bincount(c, minlength=size) for c in (cell[stance == 1], cell))
        parameters = np.zeros(len(self.is_free))
        parameters[self.place.cells] = logit((in_favour + 0.5) / (counts + 1))
        parameters[self.place.inertia[TRANSITION]] = parameters[self.place.spread] = 1
        return parameters

    def own_logits(self, parts: Parts) -> Floats:
        """What inertia and the leaning add, by kind of row, group, earlier stance and node."""
        leaning = parts.spread[..., None] * self.nodes + parts.skew[..., None] * (self.nodes**2 - 1)
        return leaning[:, :, None] + np.outer(parts.inertia, [-1, 1])[:, None, :, None]

    def evaluate(self, parameters: Floats, users: Ints, by: int) -> tuple[float, Floats, Floats]:
        """For some users: the log-likelihood, its scores by cluster, and weights on the nodes."""
        design, parts, values = self.design, self.parts(parameters), self.design.exposures.values
        spans = design.begin[users], design.end[users]
        lengths = spans[1] - spans[0]
        shared, residuals = np.empty(lengths.sum()), np.empty((lengths.sum(), 4))
        compiled(shared_logits)(spans, design.cell, values, (parts.slopes, parts.cells), shared)

        model = (_odds(shared), _odds(self.own_logits(parts)), self.nodes, int(lengths.max()))
        posterior = np.tile(softmax(-(self.nodes**2) / 2), (len(users), 1))
        loop = compiled(seen_residuals if design.rates is None else hidden_residuals)
        rows = (self.stance, self.group, design.kind, design.rates)
        value = loop(spans, rows, model, residuals, posterior)

        n_clusters = {TOTAL: 1, BY_USER: len(users), BY_INTERVAL: len(parts.cells) // 4}[by]
        scores = np.zeros((n_clusters, len(parameters)))
        starts = tuple(int(at.flat[0]) for at in self.place[1:])
        rows = (self.group, design.kind, design.cell, values)
        compiled(add_scores)(spans, rows, residuals, by, starts, scores)
        return value, scores, posterior

    def in_blocks(self, parameters: Floats, by: int) -> Iterator[tuple[float, Floats]]:
        users = np.arange(len(self.design.begin))
        for block in np.array_split(users, len(users) * len(parameters) // _SCORES_AT_ONCE + 1):
            yield self.evaluate(parameters, block, by)[:2]

    def at(self, parameters: Floats, with_outer: bool = False) -> "Point":
        value, gradient = -self.precision @ parameters**2 / 2, -self.precision * parameters
        outer = np.zeros((len(parameters),) * 2) if with_outer else None
        for part, scores in self.in_blocks(parameters, BY_USER if with_outer else TOTAL):
            value, gradient = value + part, gradient + scores.sum(axis=0)
            if outer is not None:
                outer += scores.T @ scores
        if outer is not None:
            # With few users for so many parameters, it is safer to lean on the diagonal.
            thinness = min(len(parameters) / len(self.design.begin), 1) ** 2
            outer += np.diag(self.precision + thinness * np.diag(outer))
        return Point(parameters, float(value), gradient, outer)


@dataclass(frozen=True)
class Point:
    """The log-likelihood with its priors. `outer` is the BHHH stand-in for the information."""

    parameters: Floats
    value: float
    gradient: Floats
    outer: Floats | None
