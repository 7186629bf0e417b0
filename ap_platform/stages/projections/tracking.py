"""The fits over time: a backtest, and rolling windows."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from ap_platform.engine.stage import stage
from ap_platform.engine.store import reading, write_rows
from ap_platform.model.cells import Cells
from ap_platform.model.dynamics.backtest import METHODS, Shares, backtest
from ap_platform.model.dynamics.equilibria import is_divided, long_run
from ap_platform.model.estimators.plain import fit_cells
from ap_platform.model.gap_trend import gap_trend
from ap_platform.model.logistic import NoEstimateError
from ap_platform.model.panel import GROUPS
from ap_platform.stages.estimates.fits import NATIONAL_CELLS, NO_CELLS, POPULATIONS, cells_by
from ap_platform.stages.projections.paths import measured_shares, scenario_of
from ap_platform.study.folder import Study

Row = dict[str, Any]
_UPSTREAM = ["transition_cells", "stance_shares", "intervals"]


def _series(study: Study) -> Iterator[tuple[Row, Cells, list[Row]]]:
    """A short last interval is left out: its few users would swing the latest figure."""
    with reading(study, *_UPSTREAM) as db:
        cells, shares = cells_by(db, NATIONAL_CELLS, ["issue", "population"]), measured_shares(db)
    for key in product(study.settings.issues, POPULATIONS):
        whole = [row for row in shares.get(key, []) if not row["is_partial"]]
        yield {"issue": key[0], "population": key[1]}, cells.get(key, NO_CELLS), whole


@stage(
    outputs=["backtests", "backtest_forecasts"],
    upstream=_UPSTREAM,
    settings=lambda settings: (settings.backtest, list(settings.issues)),
)
def backtests(study: Study) -> None:
    """Each group's later shares, forecast from the early intervals alone."""
    scores, points = [], []
    for labels, cells, measured in _series(study):
        shares = Shares(
            np.array([row["interval"] for row in measured]),
            np.array([[row[group] for group in GROUPS] for row in measured]),
            np.array([row["red_share"] for row in measured]),
        )
        try:
            result = backtest(cells, shares, study.settings.backtest.early_share)
        except NoEstimateError as reason:
            scores += [labels | {"method": method, "status": str(reason)} for method in METHODS]
            continue
        for method, forecast in result.forecasts.items():
            errors, about = forecast - result.observed, labels | {"method": method}
            scores.append(
                about
                | {"last_fitted_interval": result.last_fitted_interval, "n_forecasts": errors.size}
                | {"mean_absolute_error": np.abs(errors).mean(), "status": "ok"}
                | {"root_mean_squared_error": np.sqrt(np.mean(errors**2))}
            )
            points += [
                about
                | {"interval": result.interval[step], "ideology_group": GROUPS[group]}
                | {"forecast": value, "share_favor": result.observed[step, group]}
                for (step, group), value in np.ndenumerate(forecast)
            ]
    write_rows(study, "backtests", scores)
    write_rows(study, "backtest_forecasts", points)


def _window(cells: Cells, measured: list[Row], first: int) -> Row:
    last = measured[-1]
    fit = fit_cells(cells.subset((cells.interval >= first) & (cells.interval < last["interval"])))
    gaps = {r["interval"]: abs(r["blue"] - r["red"]) for r in measured if r["interval"] >= first}
    row = fit.as_row() | {"first_interval": first, "last_interval": last["interval"]}
    row |= {"window_end": last["interval_end"], "n_users": last["n_users"]}
    row["gap"] = gaps[last["interval"]]
    if len(gaps) > 2 and len(set(gaps.values())) > 1:
        trend = gap_trend(np.array(list(gaps)), np.array(list(gaps.values())))
        row |= {"gap_trend": trend.slope, "gap_trend_p": trend.p}
        row["is_polarizing"] = trend.is_widening
    if fit.status == "ok":
        scenario = scenario_of(row, last)
        row["ends_divided"] = bool(is_divided(long_run([scenario.model], scenario.start))[0])
    return row


@stage(upstream=_UPSTREAM, settings=lambda s: (s.tracking, list(s.issues)))
def rolling_parameters(study: Study) -> None:
    """α, β and δ over the latest intervals, as they stood at each one."""
    window = study.settings.tracking.window
    windows = [
        labels | _window(cells, measured[: end + 1], row["interval"] - window)
        for labels, cells, measured in _series(study)
        for end, row in enumerate(measured)
        if row["interval"] - window >= measured[0]["interval"]
    ]
    write_rows(study, "rolling_parameters", windows)
