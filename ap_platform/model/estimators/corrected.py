"""α, β and δ when some stances are wrong, on the complete graph.

For a group and interval, the observed 2×2 table of transitions is MᵀJM: J is the model's joint
table and M the error matrix. True shares, and so exposures, are recovered from observed ones.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from scipy.special import expit, xlogy

from ap_platform.errors import UserError
from ap_platform.model.arrays import Floats, Ints
from ap_platform.model.cells import Neighbours, check_neighbours, exposure_to_others
from ap_platform.model.estimators.fit import MIN_CLUSTERS, ONE_INTERVAL_NOTE, Fit, Sample
from ap_platform.model.estimators.plain import fit_plain
from ap_platform.model.label_error import ErrorRates
from ap_platform.model.logistic import NoEstimateError, jackknife_covariance
from ap_platform.model.panel import Panel

_LARGEST_ESTIMATE, _RATE_STEP = 50, 1e-3
_TOO_FEW_SWITCHES = (
    "no convergence: at these error rates, wrong labels alone would explain some group's switches"
)


@dataclass(frozen=True)
class Observed:
    """Users counted by what was seen of them. `next_stance` is −1 for those with no transition."""

    interval: Ints
    group: Ints
    stance: Ints
    n_tweets: Ints
    next_stance: Ints
    next_n_tweets: Ints
    n_users: Ints

    @classmethod
    def from_columns(cls, columns: Mapping[str, Any]) -> Self:
        return cls(*(np.asarray(columns[each.name], np.int64) for each in fields(cls)))

    @classmethod
    def from_panel(cls, panel: Panel) -> Self:
        later, moves = np.full(len(panel.user), -1), panel.transitions()
        later[moves] = panel.stance[moves + 1]
        key = ((panel.interval * 2 + panel.group) * 2 + panel.stance) * 3 + later + 1
        _, first, n_users = np.unique(key, return_index=True, return_counts=True)
        seen, one = panel.subset(first), np.ones(len(first), np.int64)
        return cls(seen.interval, seen.group, seen.stance, one, later[first], one, n_users)


@dataclass(frozen=True)
class _Mixture:
    """P(seen to switch) = base + Σ_s weight[s]·σ((α, β, δ)·design[s]), over true stances s."""

    interval: Ints
    base: Floats
    weight: Floats
    design: Floats
    has_switched: np.ndarray
    n_users: Floats

    def chance(self, values: Floats) -> tuple[Floats, Floats]:
        """Of a seen switch, and its gradient."""
        true = expit(values @ self.design)
        shares = self.weight * true
        gradient = ((shares * (1 - true))[:, None] * self.design).sum(axis=0)
        return (self.base + shares.sum(axis=0)).clip(1e-12, 1 - 1e-12), gradient

    def log_likelihood(self, chance: Floats, counts: Floats) -> float:
        return float(counts @ np.log(np.where(self.has_switched, chance, 1 - chance)))

    def maximise(self, start: Floats, kept: Any = True) -> tuple[Floats, Floats]:
        """Fisher scoring. Returns the estimate and its information."""
        values, counts = start, self.n_users * kept
        chance, gradient = self.chance(values)
        for _ in range(200):
            weighted = gradient * (counts / (chance * (1 - chance)))
            information = weighted @ gradient.T
            if np.abs(values).max() > _LARGEST_ESTIMATE or np.linalg.cond(information) > 1e13:
                break
            step = np.linalg.solve(information, weighted @ (self.has_switched - chance))
            if np.abs(step).max() < 1e-6:
                return values + step, information
            floor = self.log_likelihood(chance, counts) * (1 + 1e-13)
            step /= max(np.abs(step).max() / 2, 1)
            while self.log_likelihood((tried := self.chance(values + step))[0], counts) < floor:
                step /= 2
            values, (chance, gradient) = values + step, tried
        raise NoEstimateError(_TOO_FEW_SWITCHES)


def _true_counts(seen: Observed, time: Ints, wrong: Floats, counted: np.ndarray) -> Floats:
    """By interval, group and true stance. Stances that are more often right count for more."""
    cell, size, users = 2 * time + seen.group, 2 * (time.max() + 1), seen.n_users * counted
    signal = 1 - wrong.sum(axis=0)
    excess = np.bincount(cell, users * signal * (seen.stance - wrong[0]), size)
    theta = (excess / np.maximum(np.bincount(cell, users * signal**2, size), 1e-12)).clip(0, 1)
    counts = np.bincount(cell, users, size)[:, None] * np.column_stack([1 - theta, theta])
    return counts.reshape(-1, 2, 2)


def _mixture(seen: Observed, errors: ErrorRates, exposure: str, neighbours: str) -> _Mixture:
    time, wrong = np.unique(seen.interval, return_inverse=True)[1], errors.for_users(seen.n_tweets)
    is_ego = seen.next_stance >= 0
    egos = _true_counts(seen, time, wrong, is_ego)
    present = _true_counts(seen, time, wrong, is_ego | (neighbours == "current"))
    rows = np.flatnonzero(is_ego & (present.sum(axis=(1, 2)) > 1.5)[time])
    time, group, stance, truths = time[rows], seen.group[rows], seen.stance[rows], np.c_[[0, 1]]
    reads_as_seen = np.where(stance == truths, 1 - wrong[:, rows], wrong[:, rows])
    posterior = (egos[time, group].T + 1e-9) * reads_as_seen
    posterior /= posterior.sum(axis=0)
    wrong_later = errors.for_users(seen.next_n_tweets[rows])
    reads_as_switch = np.where(stance == truths, wrong_later, 1 - wrong_later)
    designs, each = [], np.arange(len(rows))
    for truth in (0, 1):
        x = exposure_to_others(present[time], group, np.full(len(rows), truth), exposure)
        designs.append([x[each, group], -x[each, 1 - group], -np.ones(len(x))])
    return _Mixture(
        seen.interval[rows],
        (posterior * reads_as_switch).sum(axis=0),
        posterior * (reads_as_switch[::-1] - reads_as_switch),
        np.array(designs),
        seen.next_stance[rows] != stance,
        seen.n_users[rows].astype(float),
    )


def fit_corrected(
    plain: Fit,
    seen: Observed,
    errors: ErrorRates,
    exposure: str = "degree",
    neighbours: Neighbours = "both",
) -> Fit:
    """`plain` is the paper's fit to the same data. The influence test is carried over from it."""
    check_neighbours(neighbours)
    if plain.status != "ok":
        return plain
    if errors.rates.sum() > 0.9:
        return plain.without_estimate("too much label error: the stances are close to random")
    mixture = _mixture(seen, errors, exposure, neighbours)
    try:
        estimate, information = mixture.maximise(plain.values())
    except NoEstimateError as reason:
        return plain.without_estimate(str(reason))
    outcomes = np.bincount(mixture.has_switched, mixture.n_users)
    explained = mixture.log_likelihood(mixture.chance(estimate)[0], mixture.n_users)
    fit = replace(
        plain.without_estimate("ok"),
        pseudo_r2=float(1 - explained / xlogy(outcomes, outcomes / outcomes.sum()).sum()),
        influence_p=plain.influence_p,
        note=plain.note,
        is_corrected=bool(errors.rates.any()),
    )
    fit = fit.with_values(estimate).with_values(np.sqrt(np.diag(np.linalg.inv(information))), "_se")
    if fit.n_intervals < MIN_CLUSTERS:
        return fit
    try:
        omitted = (mixture.interval != interval for interval in np.unique(mixture.interval))
        estimates = np.array([mixture.maximise(estimate, kept)[0] for kept in omitted])
        # The delta method carries the error rates' own uncertainty into the intervals.
        nudged = (errors.shifted(step) for step in _RATE_STEP * np.eye(2))
        moved = [_mixture(seen, e, exposure, neighbours).maximise(estimate)[0] for e in nudged]
    except NoEstimateError:
        return replace(fit, note=ONE_INTERVAL_NOTE)
    slopes = (np.array(moved) - estimate) / _RATE_STEP
    from_rates = slopes.T @ errors.covariance @ slopes
    return fit.with_intervals(
        jackknife_covariance(estimates, estimate) + from_rates, plain.shock_bias
    )


def fit_with_errors(sample: Sample) -> Fit:
    if sample.errors is None:
        raise UserError("The corrected fit needs a label error: the share of wrong stances.")
    if sample.network is not None or sample.exposure == "given":
        raise UserError(
            "The paper's fit is corrected for label error on the complete graph only. With edges "
            "or given exposures, choose the estimator within."
        )
    seen = Observed.from_panel(sample.panel)
    return fit_corrected(fit_plain(sample), seen, sample.errors, sample.exposure, sample.neighbours)
