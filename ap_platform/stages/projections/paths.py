"""Where opinion is heading under each national fit."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from ap_platform.engine.stage import stage
from ap_platform.engine.store import Connection, reading, write_rows
from ap_platform.model.arrays import Floats
from ap_platform.model.dynamics.bands import Bands, bands
from ap_platform.model.dynamics.counterfactuals import counterfactuals as what_ifs
from ap_platform.model.dynamics.equilibria import fixed_points, long_run, tipping_points
from ap_platform.model.dynamics.forecast_misses import misses
from ap_platform.model.dynamics.ode import HORIZON, Scenario, UnsolvedError, side_by_side
from ap_platform.model.estimators.fit import PARAMETERS, Fit
from ap_platform.model.panel import GROUPS
from ap_platform.sql import rows
from ap_platform.stages.estimates.fits import FIT_KEYS
from ap_platform.study.folder import Study
from ap_platform.study.settings import Settings

_NAMED = ("issue", "population", "estimator")
_DECIDED, _FAR_APART = 0.05, 0.5
_STARTS = """
    select issue, population, "interval", interval_start, interval_end, is_partial,
        min(n_users) as n_users,
        max(share_favor) filter (ideology_group = 'blue') as blue,
        max(share_favor) filter (ideology_group = 'red') as red,
        max(n_users) filter (ideology_group = 'blue') as n_blue,
        max(n_users) filter (ideology_group = 'red') as n_red,
        sum(n_users) filter (ideology_group = 'red') / sum(n_users) as red_share
    from stance_shares join intervals using ("interval", interval_start, is_partial)
    group by all having count(*) = 2 order by all
"""
# The other estimators have terms that the ODE lacks.
_PAPER_FITS = """
    from parameters where state is null and status = 'ok' and estimator in ('plain', 'corrected')
    order by all
"""
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outset:
    """A national fit, with the date and the measured shares that its trajectory starts from.

    `later` holds the shares of the whole intervals after that, by their time on the trajectory.
    """

    labels: dict[str, Any]
    fit: Fit
    scenario: Scenario
    day: date
    days_per_unit: float
    n_users: int
    later: dict[float, dict[str, Any]]

    def against_data(self, shares: Floats) -> dict[str, Any]:
        """How a path, by time and group, compares with what was measured along it."""
        if not self.later:
            return {}
        path = np.transpose([np.interp(list(self.later), range(len(s)), s) for s in shares.T])
        measured, n_users = (
            np.array([[row[prefix + group] for group in GROUPS] for row in self.later.values()])
            for prefix in ("", "n_")
        )
        return {
            "misses_data": misses(path, measured, n_users),
            "measured_error": np.abs(path - measured).mean(),
        }

    def path_rows(self, scenario: str, **series: Floats) -> Iterator[dict[str, Any]]:
        """Each of `series` is by time and group, and becomes a column."""
        lists = {name: values.tolist() for name, values in series.items()}
        for time in range(len(series["share"])):
            day = self.day + timedelta(days=round(time * self.days_per_unit))
            when = self.labels | {"scenario": scenario, "time": time, "date": day}
            for at, group in enumerate(GROUPS):
                yield when | {"ideology_group": group} | {n: v[time][at] for n, v in lists.items()}


def scenario_of(fit: Mapping[str, Any], measured: Mapping[str, Any]) -> Scenario:
    start, values = (measured["blue"], measured["red"]), (fit[name] for name in PARAMETERS)
    alpha, beta, delta = values
    return Scenario(alpha, beta, delta, measured["red_share"], start, fit.get("exposure", "degree"))


def measured_shares(db: Connection) -> dict[tuple[str, str], list[dict[str, Any]]]:
    """By issue and population, a row for each interval that has both groups."""
    found: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for row in rows(db, _STARTS):
        found.setdefault((row["issue"], row["population"]), []).append(row)
    return found


def outset_settings(settings: Settings) -> object:
    return settings.trajectories, {name: issue.start for name, issue in settings.issues.items()}


def outsets(study: Study, warn: bool = False) -> list[Outset]:
    with reading(study, "parameters", "stance_shares", "intervals") as db:
        fits = rows(db, _PAPER_FITS)
        starts = measured_shares(db)
    settings = study.settings
    unit = settings.trajectories.days_per_time_unit or settings.study.interval_days
    found, moved = [], {}
    for fit in fits:
        key, wanted = (fit["issue"], fit["population"]), settings.issues[fit["issue"]].start
        usable = starts.get(key, [])
        later = [start for start in usable if not wanted or start["interval_end"] > wanted]
        if not usable:
            continue
        start = (later or usable)[0]
        is_on_time = wanted and start["interval_start"] <= wanted < start["interval_end"]
        day = wanted if wanted and is_on_time else start["interval_start"]
        if wanted and not is_on_time:
            moved[key] = (wanted, day)
        labels, scenario = {name: fit[name] for name in FIT_KEYS}, scenario_of(fit, start)
        timed = {
            (row["interval_start"] - start["interval_start"]).days / unit: row for row in usable
        }
        along = {t: row for t, row in timed.items() if 0 < t <= HORIZON and not row["is_partial"]}
        found.append(
            Outset(labels, Fit.from_row(fit), scenario, day, unit, start["n_users"], along)
        )
    for key, days in moved.items() if warn else ():
        log.warning("%s, %s: both groups need stances on %s, so starting on %s.", *key, *days)
    return found


_UPSTREAM = ["parameters", "stance_shares", "intervals"]


def _outlook(outset: Outset, end: Floats, band: Bands | None) -> dict[str, Any]:
    tipping, fit = tipping_points(outset.scenario), outset.fit
    warning = tipping.warning()
    if not warning and band and _DECIDED < band.share_divided < 1 - _DECIDED:
        warning = (
            f"near a tipping point: {band.share_divided:.0%} of plausible parameter values end "
            "divided, and the rest do not"
        )
    if not warning and band and (band.high - band.low)[-1].max() > _FAR_APART:
        warning = "near a tipping point: plausible parameter values end on different sides"
    if warning and outset.labels["exposure"] == "degree" and fit.n_isolated is None:
        log.warning("%s, %s, %s: %s.", *(outset.labels[key] for key in _NAMED), warning)
    return (
        outset.labels
        | asdict(tipping)
        | {
            "start_date": outset.day,
            "n_start_users": outset.n_users,
            "red_share": outset.scenario.red_share,
            "end_blue": end[0],
            "end_red": end[1],
            "share_divided": band and band.share_divided,
            "is_near_tipping": bool(warning),
            "note": warning,
        }
    )


@stage(
    outputs=["trajectories", "outlooks", "equilibria"], upstream=_UPSTREAM, settings=outset_settings
)
def trajectories(study: Study) -> None:
    """The ODE under each national fit, from the shares measured at the issue's start date."""
    points, outlooks, equilibria = [], [], []
    for outset in outsets(study, warn=True):
        fitted, covariance = outset.scenario, outset.fit.covariance
        try:
            shares = fitted.trajectory().shares
            band = None if covariance is None else bands(fitted, covariance, outset.fit.n_intervals)
            outlook = _outlook(outset, long_run([fitted.model], fitted.start)[0], band)
        except UnsolvedError as error:
            log.warning("%s has no trajectory. %s", ", ".join(outset.labels.values()), error)
            continue
        outlook |= outset.against_data(shares)
        outlooks.append(outlook)
        limits = {"share_low": band.low, "share_high": band.high} if band else {}
        path = outset.path_rows("fitted", share=shares, **limits)
        about = {"red_share": fitted.red_share, "misses_data": outlook.get("misses_data")}
        points += [point | about for point in path]
        equilibria += [
            outset.labels | asdict(point) | dict(zip(GROUPS, point.shares, strict=True))
            for point in fixed_points(fitted.model, fitted.start)
        ]
    write_rows(study, "trajectories", points)
    write_rows(study, "outlooks", outlooks)
    write_rows(study, "equilibria", equilibria)


@stage(
    upstream=_UPSTREAM,
    settings=lambda settings: (outset_settings(settings), settings.counterfactuals),
)
def counterfactuals(study: Study) -> None:
    """Each national fit's trajectory with other parameters: the paper's, and the study's own."""
    points = []
    for outset in outsets(study):
        scenarios = what_ifs(outset.scenario)
        for name, own in study.settings.counterfactuals.items():
            if own.issue in (None, outset.labels["issue"]):
                changes = own.model_dump(exclude={"issue"}, exclude_none=True)
                scenarios[name] = replace(outset.scenario, **changes)
        paths = side_by_side(list(scenarios.values()))
        for (name, scenario), shares in zip(scenarios.items(), paths, strict=True):
            assumed = {key: getattr(scenario, key) for key in (*PARAMETERS, "red_share")}
            path = outset.path_rows(name, share=shares)
            points += [point | assumed for point in path]
    write_rows(study, "counterfactuals", points)
