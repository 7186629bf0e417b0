"""Which charts the report shows, from which rows."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from datetime import timedelta
from typing import Any

from ap_platform.model.dynamics.counterfactuals import SCENARIOS
from ap_platform.model.dynamics.paper import TABLE_1
from ap_platform.report import charts
from ap_platform.report.sentences import MAIN_FIT
from ap_platform.warehouse.aggregates import Row, Tables, where

_POPULATIONS = {"all": "all users", "partisans": "partisans"}
_TIME_SHOWN, _INTERVALS_AHEAD = 50, 6


@dataclass(frozen=True)
class Figure:
    """With no `spec`, there was nothing to draw."""

    section: str
    title: str
    spec: charts.Spec | None


def _label(fit: Row, kind: str) -> str:
    others = (word for word in (fit["network"], kind) if word not in ("complete", "plain"))
    return ", ".join([_POPULATIONS[fit["population"]], fit["exposure"], *others])


def labelled_fits(fits: list[Row]) -> list[Row]:
    return [
        fit | {"label": _label(fit, fit["estimator"]), "kind": fit["estimator"]}
        for fit in fits
        if fit["status"] == "ok"
    ]


def _papers_fits(preset: str | None) -> list[Row]:
    return [
        asdict(case) | {"label": f"{_POPULATIONS[population]}, the paper's", "kind": "paper"}
        for (issue, population), case in TABLE_1.items()
        if issue == preset
    ]


def _over_time(tables: Tables, settings: Mapping[str, Any], issue: str, population: str) -> Figure:
    measured = where(tables["stance_shares"], issue=issue, population=population)
    title = f"{issue}, {_POPULATIONS[population]}"
    if not measured:
        return Figure("shares", title, None)
    ahead = timedelta(days=_INTERVALS_AHEAD * settings["study"]["interval_days"])
    first_day, last_day = (
        tables["intervals"][0]["interval_start"],
        tables["intervals"][-1]["interval_end"],
    )
    fit = MAIN_FIT | {"issue": issue, "population": population, "estimator": "plain"}
    path = [
        point for point in where(tables["trajectories"], **fit) if point["date"] <= last_day + ahead
    ]
    events = [event for event in settings["events"] if event["issue"] in (None, issue)]
    if start := settings["issues"][issue]["start"]:
        events.append({"date": start, "label": "the issue's start date"})
    shown = [event for event in events if str(first_day) < event["date"] <= str(last_day + ahead)]
    forecast = where(tables["forecasts"], issue=issue, population=population)
    if any(point["misses_data"] for point in path):
        title += " (the paper's model misses these data)"
    return Figure("shares", title, charts.shares_over_time(measured, path, shown, forecast))


def _for_issue(tables: Tables, settings: Mapping[str, Any], issue: str) -> Iterator[Figure]:
    everyone = {"issue": issue, "population": "all"}
    for population in _POPULATIONS:
        yield _over_time(tables, settings, issue, population)

    fits = labelled_fits(where(tables["parameters"], issue=issue, state=None))
    fits = fits and fits + _papers_fits(settings["issues"][issue]["preset"])
    fits += [
        fit | {"label": _label(fit, "no influence"), "kind": "no influence"}
        for fit in where(tables["placebo_fits"], issue=issue)
    ]
    fits.sort(key=lambda fit: fit["label"])
    yield Figure("parameters", issue, charts.estimates(fits) if fits else None)

    order = {name: position for position, name in enumerate(SCENARIOS)}
    points = where(tables["counterfactuals"], issue=issue, estimator="plain", **MAIN_FIT)
    points = [point for point in points if point["time"] <= _TIME_SHOWN]
    points.sort(key=lambda point: order.get(point["scenario"], len(order)))
    yield Figure("counterfactuals", issue, charts.paths(points) if points else None)

    measured, forecasts = (
        where(tables[name], **everyone) for name in ("stance_shares", "backtest_forecasts")
    )
    yield Figure("backtest", issue, charts.backtest(measured, forecasts) if forecasts else None)

    refits = [
        fit
        | {"label": fit["variant"], "kind": "as set" if fit["variant"] == "as set" else "variant"}
        for fit in where(tables["robustness"], status="ok", **everyone)
    ]
    refits.sort(key=lambda fit: fit["kind"])
    yield Figure("robustness", issue, charts.estimates(refits) if refits else None)

    windows = where(tables["rolling_parameters"], status="ok", **everyone)
    yield Figure("tracking", issue, charts.rolling(windows) if windows else None)

    if points := where(tables["group_trajectories"], issue=issue):
        named = [point | {"scenario": f"{point['network']} network"} for point in points]
        yield Figure(
            "counterfactuals", f"{issue}, the study's own groups", charts.paths(named, 2, "party")
        )


def camp_names(tables: Tables) -> dict[str, str]:
    return {row["ideology_group"]: row["camp"] for row in tables["camps"]}


def has_states(tables: Tables) -> bool:
    """A study outside the US, or with no places, publishes no check of states."""
    return bool(where(tables["checks"], asset="state_correlations"))


def figures(
    tables: Tables, settings: Mapping[str, Any], outlines: Mapping[str, Any]
) -> list[Figure]:
    steps, states, points = (
        tables[name] for name in ("funnel", "state_groups", "validation_states")
    )
    red = camp_names(tables)["red"]
    drawn = charts.state_map(outlines, states, red) if states else None
    of_states = [
        Figure("states", "Users by group", drawn),
        Figure("states", "Against outside figures", charts.validation(points) if points else None),
    ]
    return [
        Figure("funnel", "From records to transitions", charts.funnel(steps) if steps else None),
        *(figure for issue in settings["issues"] for figure in _for_issue(tables, settings, issue)),
        *(of_states if has_states(tables) else ()),
    ]
