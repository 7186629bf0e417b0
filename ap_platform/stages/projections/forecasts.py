"""Each group's share in the coming intervals, and how such forecasts have fared."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from datetime import timedelta
from itertools import product
from typing import Any

import numpy as np

from ap_platform.engine.stage import stage
from ap_platform.engine.store import reading, write_rows
from ap_platform.model.dynamics.forecast import Series, forecast, score
from ap_platform.model.logistic import NoEstimateError
from ap_platform.model.panel import GROUPS
from ap_platform.stages.estimates.fits import POPULATIONS
from ap_platform.stages.projections.paths import measured_shares
from ap_platform.study.folder import Study

Row = dict[str, Any]
_UPSTREAM = ["stance_shares", "intervals"]


def _series(measured: list[Row], group: str) -> Series:
    columns = ("interval", group, f"n_{group}")
    return Series(*(np.array([row[name] for row in measured]) for name in columns))


def _points(series: Series, measured: list[Row], interval_days: int) -> Iterator[Row]:
    made, last = forecast(series), measured[-1]
    for step, interval in enumerate(made.interval):
        yield {
            "interval": interval,
            "interval_start": last["interval_start"] + timedelta(days=(step + 1) * interval_days),
            "horizon": step + 1,
            "share": made.share[step],
            "share_low": made.low[step],
            "share_high": made.high[step],
            "n_start_users": last["n_users"],
        }


@stage(
    outputs=["forecasts", "forecast_scores"],
    upstream=_UPSTREAM,
    settings=lambda settings: (list(settings.issues), settings.study.interval_days),
)
def forecasts(study: Study) -> None:
    """Each group's next shares, from its leaning and the latest news, with their track record."""
    with reading(study, *_UPSTREAM) as db:
        shares = measured_shares(db)
    points, scores, days = [], [], study.settings.study.interval_days
    for issue, population in product(study.settings.issues, POPULATIONS):
        labels = {"issue": issue, "population": population}
        whole = [row for row in shares.get((issue, population), []) if not row["is_partial"]]
        groups = {group: _series(whole, group) for group in GROUPS}
        with suppress(NoEstimateError):  # The score's status says why.
            points += [
                labels | {"ideology_group": group} | point
                for group, series in groups.items()
                for point in _points(series, whole, days)
            ]
        try:
            scores.append(labels | asdict(score(list(groups.values()))) | {"status": "ok"})
        except NoEstimateError as reason:
            scores.append(labels | {"n_origins": 0, "n_forecasts": 0, "status": str(reason)})
    write_rows(study, "forecasts", points)
    write_rows(study, "forecast_scores", scores)
