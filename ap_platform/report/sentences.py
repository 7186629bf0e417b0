"""Descriptions in plain words. What they say of influence is in `findings` alone."""

from collections.abc import Iterator, Mapping
from operator import itemgetter
from typing import Any

from ap_platform.model.estimators.fit import PARAMETERS
from ap_platform.model.estimators.influence import SIGNIFICANCE
from ap_platform.warehouse.aggregates import Tables, first, where

Row = Mapping[str, Any]
SYMBOLS = dict(zip(PARAMETERS, "αβδ", strict=True))
MAIN_FIT = {"population": "all", "exposure": "degree", "network": "complete"}
DESCRIBED = (
    "parameters",
    "placebo_fits",
    "rolling_parameters",
    "forecasts",
    "forecast_scores",
    "outlooks",
)


def with_interval(fit: Row, name: str) -> str:
    if fit[name] is None:
        return ""
    if fit.get(f"{name}_low") is None:
        return f"{fit[name]:.2f}"
    return f"{fit[name]:.2f} [{fit[f'{name}_low']:.2f}, {fit[f'{name}_high']:.2f}]"


def beside_placebo(fit: Row, placebo: Row | None) -> str:
    def both(row: Row) -> str:
        return f"α = {row['alpha']:.2f} and β = {row['beta']:.2f}"

    text = f"The paper's fit, which only describes, gives {both(fit)}."
    return f"{text} With no influence at all, it would give {both(placebo)}." if placebo else text


def gap_in_words(window: Row) -> str:
    text = f"Up to {window['window_end']}, the groups were {100 * window['gap']:.0f} points apart"
    if window["gap_trend_p"] is None:
        return f"{text}."
    if window["gap_trend_p"] >= SIGNIFICANCE:
        return f"{text}, with no clear recent trend."
    trend = "widening: the issue is polarizing" if window["is_polarizing"] else "narrowing"
    return f"{text}, and the gap was {trend}."


def _forecast(points: list[dict[str, Any]], score: Row | None) -> str:
    last = where(points, horizon=max(point["horizon"] for point in points))
    band = "{share:.0%} of {camp} users ({share_low:.0%} to {share_high:.0%})"
    shares = " and ".join(band.format(**p) for p in sorted(last, key=itemgetter("ideology_group")))
    text = f"The forecast for {last[0]['interval_start']}, with 90% bands, is {shares} in favour."
    return f"{text} {forecast_record(score)}"


def forecast_record(score: Row | None) -> str:
    if not score or score["status"] != "ok":
        return "There are too few intervals to test it."
    ours, naive = (100 * score[name] for name in ("mean_absolute_error", "no_change_error"))
    return f'From earlier dates it was {ours:.1f} points off; "no change", {naive:.1f}.'


def descriptions(tables: Tables, issue: str) -> Iterator[str]:
    """Of all users' opinion, and of the paper's fit to it. `tables` must hold DESCRIBED."""
    everyone = {"issue": issue, "population": "all"}
    if windows := where(tables["rolling_parameters"], **everyone):
        yield gap_in_words(max(windows, key=itemgetter("last_interval")))
    if points := where(tables["forecasts"], **everyone):
        yield _forecast(points, first(tables["forecast_scores"], **everyone))
    papers = MAIN_FIT | {"issue": issue, "estimator": "plain"}
    if fit := first(tables["parameters"], state=None, status="ok", **papers):
        yield beside_placebo(fit, first(tables["placebo_fits"], issue=issue, **MAIN_FIT))
    outlook = first(tables["outlooks"], **papers)
    if outlook and outlook["misses_data"]:
        gap = 100 * outlook["measured_error"]
        yield f"Its trajectory misses the measured shares, by {gap:.0f} points on average."
    elif outlook and outlook["is_near_tipping"]:
        yield f"Its trajectory is {outlook['note']}."
