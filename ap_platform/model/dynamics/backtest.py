"""Fit on the early intervals, forecast the later ones, and compare with two naive forecasts."""

from dataclasses import dataclass

import numpy as np

from ap_platform.model.arrays import Floats, Ints
from ap_platform.model.cells import Cells
from ap_platform.model.dynamics.ode import Model
from ap_platform.model.estimators.plain import fit_cells
from ap_platform.model.logistic import NoEstimateError

METHODS = ("model", "no change", "linear trend")
_FEWEST_EARLY = 4


@dataclass(frozen=True)
class Shares:
    """Measured in the intervals that have both groups: `shares[k]` is blue's, then red's."""

    interval: Ints
    shares: Floats
    red_share: Floats


@dataclass(frozen=True)
class Backtest:
    """`forecasts[method]` and `observed` have a row for each later interval."""

    last_fitted_interval: int
    interval: Ints
    observed: Floats
    forecasts: dict[str, Floats]


def backtest(cells: Cells, measured: Shares, early_share: float = 2 / 3) -> Backtest:
    """The model steps once an interval, as it was fitted. Nothing later than the split is used."""
    n_early = min(round(len(measured.interval) * early_share), len(measured.interval) - 1)
    if n_early < _FEWEST_EARLY:
        raise NoEstimateError(
            f"too little data: {len(measured.interval)} intervals have both groups"
        )
    early, later = np.split(measured.interval, [n_early])
    fit = fit_cells(cells.subset(cells.interval < early[-1]))
    if fit.alpha is None or fit.beta is None or fit.delta is None:
        raise NoEstimateError(fit.status)
    model = Model.two_parties(fit.alpha, fit.beta, fit.delta, measured.red_share[n_early - 1])
    path = [measured.shares[n_early - 1]]
    for _ in range(later[-1] - early[-1]):
        path.append(path[-1] + model.rate(path[-1]))
    slope, intercept = np.polyfit(early, measured.shares[:n_early], 1)
    forecasts = (
        np.array(path)[later - early[-1]],
        np.tile(path[0], (len(later), 1)),
        (intercept + slope * later[:, None]).clip(0, 1),
    )
    named = dict(zip(METHODS, forecasts, strict=True))
    return Backtest(int(early[-1]), later, measured.shares[n_early:], named)
