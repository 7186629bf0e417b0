"""What every estimator is given, and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ap_platform.model.arrays import Floats, Ints
from ap_platform.model.cells import (
    Exposure,
    GroupCells,
    Neighbours,
    complete_graph_cells,
    given_cells,
)
from ap_platform.model.label_error import ErrorRates
from ap_platform.model.logistic import NoEstimateError, half_widths
from ap_platform.model.network import Network, network_cells
from ap_platform.model.panel import Panel

PARAMETERS = ("alpha", "beta", "delta")
MIN_TRANSITIONS, MIN_OUTCOMES = 30, 5
MIN_CLUSTERS, ENOUGH_CLUSTERS = 3, 10
ONE_INTERVAL_NOTE = "no confidence intervals: the estimate rests on a single interval"


@dataclass(frozen=True)
class Sample:
    """With no `network`, everyone is a neighbour. `errors` are those to correct for.

    `covariates` names columns of the panel. `n_posts` is the number behind each row's stance.
    """

    panel: Panel
    network: Network | None = None
    exposure: Exposure = "degree"
    neighbours: Neighbours = "both"
    errors: ErrorRates | None = None
    covariates: Sequence[str] = ()
    n_posts: Ints | None = None

    def cells(self) -> tuple[GroupCells, int | None]:
        """With the number of transitions that are left out for lack of a neighbour."""
        if self.exposure == "given":
            return given_cells(self.panel), None
        if self.network is None:
            return complete_graph_cells(self.panel, self.exposure, self.neighbours), None
        return network_cells(self.panel, self.network, self.exposure, self.neighbours)


@dataclass(frozen=True)
class Fit:
    """`_se` is the paper's standard error; `_low` and `_high` bound a clustered 95% interval.

    Unless `status` is "ok", it says why there is no estimate, and every estimate is None.
    """

    alpha: float | None = None
    beta: float | None = None
    delta: float | None = None
    alpha_se: float | None = None
    beta_se: float | None = None
    delta_se: float | None = None
    alpha_low: float | None = None
    alpha_high: float | None = None
    beta_low: float | None = None
    beta_high: float | None = None
    delta_low: float | None = None
    delta_high: float | None = None
    alpha_beta_r: float | None = None
    alpha_delta_r: float | None = None
    beta_delta_r: float | None = None
    pseudo_r2: float | None = None
    influence_p: float | None = None
    n_transitions: int = 0
    n_intervals: int = 0
    n_isolated: int | None = None
    status: str = "ok"
    note: str | None = None
    in_points: float | None = None
    in_points_low: float | None = None
    in_points_high: float | None = None
    out_points: float | None = None
    out_points_low: float | None = None
    out_points_high: float | None = None
    control_p: float | None = None
    is_corrected: bool = False

    def as_row(self) -> dict[str, Any]:
        """The columns of the `parameters` table."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @classmethod
    def from_row(cls, row: Mapping[str, Any]) -> "Fit":
        return cls(**{each.name: row[each.name] for each in fields(cls)})

    def values(self, suffix: str = "") -> Floats:
        return np.array([getattr(self, name + suffix) for name in PARAMETERS], dtype=float)

    @property
    def shock_bias(self) -> Floats:
        """What the intervals were stretched to allow for."""
        return np.nan_to_num(2 * self.values() - self.values("_low") - self.values("_high"))

    @property
    def covariance(self) -> Floats | None:
        """Of α, β and δ, as it lies behind the intervals."""
        if self.alpha_high is None:
            return None
        reach = np.minimum(
            self.values("_high") - self.values(), self.values() - self.values("_low")
        )
        errors = reach / half_widths(np.eye(3), self.n_intervals)
        ab, ad, bd = self.alpha_beta_r, self.alpha_delta_r, self.beta_delta_r
        return np.outer(errors, errors) * np.array([[1, ab, ad], [ab, 1, bd], [ad, bd, 1]])

    def without_estimate(self, status: str) -> "Fit":
        return Fit(n_transitions=self.n_transitions, n_intervals=self.n_intervals, status=status)

    def with_values(self, values: Floats, suffix: str = "") -> "Fit":
        named: dict[str, Any] = dict(zip(PARAMETERS, values.tolist(), strict=True))
        return replace(self, **{name + suffix: value for name, value in named.items()})

    def with_intervals(self, covariance: Floats, bias: Floats) -> "Fit":
        """Each holds both the interval around the estimate and that around it less its bias."""
        reach = half_widths(covariance, self.n_intervals)
        low, high = self.values() - reach - bias.clip(0), self.values() + reach - bias.clip(max=0)
        fit = self.with_values(low, "_low").with_values(high, "_high")
        errors = np.sqrt(np.diag(covariance))
        ab, ad, bd = (covariance / np.outer(errors, errors).clip(1e-300))[
            [0, 0, 1], [1, 2, 2]
        ].tolist()
        return replace(fit, alpha_beta_r=ab, alpha_delta_r=ad, beta_delta_r=bd)


def require_enough_data(switches: Floats, trials: Floats, minimum: int = MIN_TRANSITIONS) -> None:
    n_transitions, n_switches = int(trials.sum()), int(switches.sum())
    if n_transitions < minimum:
        raise NoEstimateError(
            f"too little data: {n_transitions} transitions, where {minimum} are needed"
        )
    if min(n_switches, n_transitions - n_switches) < MIN_OUTCOMES:
        raise NoEstimateError(
            f"too little data: {n_switches} of {n_transitions} transitions are switches, where "
            f"{MIN_OUTCOMES} switches and {MIN_OUTCOMES} stays are needed"
        )


def clusters_note(n_intervals: int) -> str | None:
    if n_intervals < MIN_CLUSTERS:
        return f"too few intervals ({n_intervals}) for confidence intervals or the influence test"
    if n_intervals < ENOUGH_CLUSTERS:
        return f"few intervals ({n_intervals}), so the confidence intervals are rough"
    return None
