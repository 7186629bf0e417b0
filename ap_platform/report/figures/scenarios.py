"""The paper's model run forward: as fitted, against what was measured, and with other values."""

from collections.abc import Sequence
from functools import partial
from math import ceil, floor
from operator import itemgetter
from typing import Any

from ap_platform.model.dynamics.counterfactuals import SCENARIOS
from ap_platform.model.estimators.fit import PARAMETERS
from ap_platform.report import charts, share_charts
from ap_platform.report.figures.figure import Figure, Table
from ap_platform.report.figures.opinion import measured_shares, share_table
from ap_platform.report.results import Results
from ap_platform.report.sentences import MAIN_FIT
from ap_platform.report.vega import NARROW, Spec
from ap_platform.report.wording import counted, day, listed, percent
from ap_platform.warehouse.aggregates import Row, where

TIME_SHOWN = 50
_PAPERS = MAIN_FIT | {"estimator": "plain"}
_RANGES = {"alpha": (-2, 8), "beta": (-4, 4), "delta": (-1, 4)}
_SCENARIO = "A scenario of the paper's model, not a forecast or a finding."


def _path(results: Results, table: str, issue: str) -> list[Row]:
    points = results.rows(table, issue=issue, **_PAPERS)
    return sorted(points, key=itemgetter("time", "ideology_group"))


def _early(points: Sequence[Row]) -> list[Row]:
    return [point for point in points if point["time"] <= TIME_SHOWN]


def _ends(points: Sequence[Row], panel: str, line: str) -> Table:
    shares = {(p[panel], p[line], p["time"]): percent(p["share"]) for p in points}
    times = (0, 5, 10, 25, TIME_SHOWN)
    return Table(
        ["Scenario", "Group", *(f"Time {time}" for time in times)],
        [
            [*key, *(shares.get((*key, time), "") for time in times)]
            for key in dict.fromkeys((p[panel], p[line]) for p in points)
        ],
    )


def _named(results: Results, points: Sequence[Row]) -> list[Row]:
    camps = results.camps
    return [point | {"camp": camps[point["ideology_group"]]} for point in points]


def what_if(results: Results, issue: str) -> Figure | None:
    path = _named(results, _early(_path(results, "trajectories", issue)))
    if not (path and (outlook := results.row("outlooks", issue=issue, **_PAPERS))):
        return None
    ends = [f"{percent(p['share'])} of {p['camp']} users" for p in where(path, time=TIME_SHOWN)]
    note = f"{_SCENARIO} It starts from the measured shares, and knows of no news or leanings."
    if outlook.get("misses_data"):  # An earlier release has no such column.
        note += " As fitted, it misses what was measured later."
    if outlook["is_near_tipping"]:
        note += " It is near a tipping point, so small changes alter the outcome."
    days = results.settings["trajectories"]["days_per_time_unit"] or results.interval_days
    time_title = f"Steps of {days:g} days from {day(outlook['start_date'])}"
    return Figure(
        f"As fitted, the model leads to {listed(ends)} in favour after {TIME_SHOWN} steps",
        note,
        partial(share_charts.what_if, path, time_title),
        _ends(path, "scenario", "camp"),
    )


def controls(results: Results, issue: str) -> dict[str, Any] | None:
    """Where the what-if's sliders start. Each reaches well past the fitted value."""
    start = where(_path(results, "trajectories", issue), time=0)
    if not (start and (fit := results.row("parameters", issue=issue, state=None, **_PAPERS))):
        return None
    sliders = [
        {
            "name": name,
            "label": charts.HEADINGS[name],
            "value": fit[name],
            "min": min(_RANGES[name][0], floor(fit[name]) - 1),
            "max": max(_RANGES[name][1], ceil(fit[name]) + 1),
        }
        for name in PARAMETERS
    ]
    sizes = {"name": "red_share", "label": f"Share of users who are {results.camps['red']}"}
    return {
        "sliders": [*sliders, sizes | {"value": start[0]["red_share"], "min": 0, "max": 1}],
        "start": [point["share"] for point in start],
        "camps": list(results.camps.values()),
        "until": TIME_SHOWN,
    }


def _panels(points: Sequence[Row], by: str, width: int) -> Spec:
    n_panels = len({point["scenario"] for point in points})
    most = 4 if width > NARROW else 2 if n_panels > 2 else 1
    return charts.paths(points, min(n_panels, most), by, width)


def counterfactuals(results: Results, issue: str) -> Figure | None:
    points = _named(results, _early(_path(results, "counterfactuals", issue)))
    if not points:
        return None
    order = {name: position for position, name in enumerate(SCENARIOS)}
    points.sort(key=lambda point: order.get(point["scenario"], len(order)))
    ends: dict[str, list[float]] = {}
    for point in where(points, time=TIME_SHOWN):
        ends.setdefault(point["scenario"], []).append(point["share"])
    n_divided = sum(min(shares) < 0.495 and max(shares) > 0.505 for shares in ends.values())
    return Figure(
        f"In {n_divided} of {len(ends)} scenarios, the model puts the groups' majorities on "
        f"opposite sides after {TIME_SHOWN} steps",
        f"Share in favour. Each changes the fitted values as its heading says. {_SCENARIO}",
        partial(_panels, points, "ideology_group"),
        _ends(points, "scenario", "camp"),
        is_broad=True,
    )


def parties(results: Results, issue: str) -> Figure | None:
    found = _early(results.rows("group_trajectories", issue=issue))
    points = [point | {"scenario": f"{point['network']} network"} for point in found]
    if not (ends := [point["share"] for point in where(points, time=TIME_SHOWN)]):
        return None
    return Figure(
        f"The model leaves the study's own groups between {percent(min(ends))} and "
        f"{percent(max(ends))} in favour after {TIME_SHOWN} steps",
        f"Share in favour, with a feeling fitted for each pair of groups. {_SCENARIO}",
        partial(_panels, points, "party"),
        _ends(points, "scenario", "party"),
        is_broad=True,
    )


def against_data(results: Results, issue: str) -> Figure | None:
    measured = measured_shares(results, issue)
    outlook = results.row("outlooks", issue=issue, **_PAPERS)
    if not (measured and outlook and outlook.get("measured_error") is not None):
        return None
    points = _named(results, _path(results, "trajectories", issue))
    path = [point for point in points if point["date"] <= measured[-1]["date"]]
    off = f"{100 * outlook['measured_error']:.1f} points"
    how = f"misses the measured shares, by {off}" if outlook["misses_data"] else f"is {off} off"
    return Figure(
        f"Run forward from {day(outlook['start_date'])}, the paper's model {how} on average",
        "Share in favour. Solid lines are measured and dashed ones are the model's, both with "
        "95% bands. It was fitted to these same data, and a close fit is no evidence of influence.",
        partial(share_charts.shares, measured, ahead=path),
        share_table(results, path, "95% band"),
    )


def backtest(results: Results, issue: str) -> Figure | None:
    everyone = {"issue": issue, "population": "all"}
    starts = {row["interval"]: row["interval_start"] for row in results.tables["intervals"]}
    forecasts = [
        row | {"date": starts[row["interval"]], "share": row["forecast"]}
        for row in _named(results, results.rows("backtest_forecasts", **everyone))
    ]
    scores = results.rows("backtests", status="ok", **everyone)
    errors = {row["method"]: f"{100 * row['mean_absolute_error']:.1f}" for row in scores}
    if not (forecasts and {"model", "no change"} <= set(errors)):
        return None
    return Figure(
        f"On {counted(len({row['date'] for row in forecasts}), 'interval')} it had not seen, the "
        f'paper\'s model was {errors["model"]} points off; "no change" was {errors["no change"]}',
        "Share in favour. Points are measured, with 95% intervals. Lines are forecasts from the "
        "early intervals alone.",
        partial(share_charts.backtest, measured_shares(results, issue), forecasts),
        Table(["Forecast", "Mean error, in points"], list(errors.items())),
    )
