"""Whether α, β and δ change with some figure of the states, such as their vote.

The states' own fits cannot say. A red state's fit rests on red users, so whatever the model misses
about a group varies with the vote, and the fits of small states are biased. So each state's users
are compared with those elsewhere who share their interval, group and stance.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ap_platform.model.arrays import Floats
from ap_platform.model.cells import Cells
from ap_platform.model.estimators.influence import SIGNIFICANCE


@dataclass(frozen=True)
class StateTrend:
    """The parameter's change for one unit of the figure, and its two-sided p-value."""

    slope: float
    p: float


def departures(states: Sequence[Cells]) -> tuple[Floats, Floats]:
    """How far each state's α, β and δ lie from all the states', and the sampling variances.

    Each is one scoring step from the pooled chances of switching, so it has mean 0 at any size.
    """
    places = [(2 * cells.interval + cells.group) * 2 + cells.stance for cells in states]
    switches, trials = (
        np.bincount(np.concatenate(places), np.concatenate([getattr(c, name) for c in states]))
        for name in ("switches", "trials")
    )
    steps, variances = [], []
    for cells, place in zip(states, places, strict=True):
        chance, design = switches[place] / trials[place], cells.regression().design
        weights = cells.trials * chance * (1 - chance)
        covariance = np.linalg.pinv(design.T @ (design * weights[:, None]))
        steps.append(covariance @ design.T @ (cells.switches - cells.trials * chance))
        variances.append(np.diag(covariance))
    return np.array(steps), np.array(variances)


def weighted_trend(values: Floats, variances: Floats, figure: Floats) -> StateTrend:
    """A random-effects meta-regression, with errors that stay right if its weights are wrong."""
    from statsmodels.regression.linear_model import WLS

    design, weights = np.column_stack([np.ones(len(figure)), figure]), 1 / variances
    first = WLS(values, design, weights).fit()
    # DerSimonian and Laird's estimate of how much states differ beyond their sampling noise.
    leverage = weights * np.einsum("si,ij,sj->s", design, first.normalized_cov_params, design)
    between = max(first.ssr - first.df_resid, 0) / (weights @ (1 - leverage))
    fit = WLS(values, design, 1 / (variances + between)).fit(cov_type="HC3", use_t=True)
    return StateTrend(float(fit.params[1]), float(fit.pvalues[1]))


def state_trends(states: Sequence[Cells], figure: Sequence[float]) -> list[StateTrend]:
    """For α, β and δ. Every state needs cells that can be fitted."""
    steps, variances = departures(states)
    return [
        weighted_trend(values, noise, np.array(figure))
        for values, noise in zip(steps.T, variances.T, strict=True)
    ]


def adjusted(p_values: Sequence[float]) -> list[float]:
    """By Holm's method, which holds however the tests depend on each other."""
    from statsmodels.stats.multitest import multipletests

    return list(multipletests(p_values, method="holm")[1]) if p_values else []


def is_real(r: float, slope: float, adjusted_p: float, min_r: float) -> bool:
    """Whether the fits' correlation is large enough, and the test bears it out."""
    return abs(r) >= min_r and r * slope > 0 and adjusted_p < SIGNIFICANCE
