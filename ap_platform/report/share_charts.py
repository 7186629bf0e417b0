"""Charts of the groups' shares over time."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from operator import itemgetter
from typing import Any

from ap_platform.report import vega
from ap_platform.report.vega import GREY, SHARE, Rows, Spec, data, layer, mark
from ap_platform.report.wording import percent

_LINE_HEIGHT, _EVENT_WIDTH, _AXES_WIDTH = 15, 36, 90
_FIELDS = ("date", "camp", "share", "share_low", "share_high")
_SHARE = SHARE | {"field": "share"}
_SPAN = {"y": SHARE | {"field": "share_low"}, "y2": {"field": "share_high"}}
_DASHED = {"strokeDash": [5, 4], "strokeWidth": 1.6}


def _runs(measured: Rows) -> list[dict[str, Any]]:
    """Numbers each unbroken stretch, so that no line bridges an interval that is not shown."""
    present = {(row["ideology_group"], row["interval"]) for row in measured}
    numbered, run = [], 0
    for row in sorted(measured, key=itemgetter("ideology_group", "interval")):
        before, after = ((row["ideology_group"], row["interval"] + k) in present for k in (-1, 1))
        run += not before
        numbered.append({**row, "run": run, "is_alone": not (before or after)})
    return numbered


def _end_labels(measured: Rows, height: int) -> list[dict[str, Any]]:
    """The shares in the last interval, moved apart where they would touch."""
    last = max(row["date"] for row in measured)
    ends = sorted((row for row in measured if row["date"] == last), key=itemgetter("share"))
    if len(ends) < len({row["ideology_group"] for row in measured}):
        return []  # The title gives the last interval with both groups, which is another.
    places, apart = [row["share"] for row in ends], _LINE_HEIGHT / height
    if len(ends) == 2 and places[1] - places[0] < apart:
        low = min(max(sum(places) / 2 - apart / 2, 0), 1 - apart)
        places = [low, low + apart]
    return [
        {**row, "share": place, "label": percent(row["share"])}
        for row, place in zip(ends, places, strict=True)
    ]


def _event_labels(events: Sequence[date], days_apart: float) -> Iterator[dict[str, Any]]:
    """Events are numbered from 1. Those too close for a label each share one."""
    first = 0
    while first < len(events):
        last = max(at for at, day in enumerate(events) if (day - events[first]).days <= days_apart)
        yield {"date": events[first], "label": f"{first + 1}" + f"–{last + 1}" * (last > first)}
        first = last + 1


def shares(
    measured: Rows,
    width: int,
    ahead: Rows = (),
    events: Sequence[date] = (),
    is_small: bool = False,
) -> Spec:
    """`ahead` is a forecast or a model's path, drawn dashed. `events` are in order."""
    height = 120 if is_small else 250
    days = [row["date"] for row in (*measured, *ahead)] + list(events)
    legend_offset = None if is_small else 28 if events else vega.LEGEND_OFFSET
    x, looks = vega.dates("date", days, width), vega.by_camp([*measured, *ahead], legend_offset)
    grouped, runs = {"x": x, "color": looks["color"]}, _runs(measured)
    by_run, stretches = grouped | {"detail": vega.kind("run")}, data(runs, *_FIELDS, "run")
    alone = data((row for row in runs if row["is_alone"]), *_FIELDS)
    point = mark("point", filled=True, opacity=1, size=10 if is_small or len(runs) > 120 else 28)
    layers = [
        layer({"type": "area", "opacity": 0.18}, stretches, **by_run, **_SPAN),
        layer({"type": "rule", "opacity": 0.3, "strokeWidth": 3}, alone, **grouped, **_SPAN),
        layer({"type": "area", "opacity": 0.1}, data(ahead, *_FIELDS), **grouped, **_SPAN),
        layer({"type": "line", **_DASHED}, data(ahead, *_FIELDS), **grouped, y=_SHARE),
        layer({"type": "line"}, stretches, **by_run, y=_SHARE),
        layer(point, data(measured, *_FIELDS, "n_users"), x=x, y=_SHARE, **looks),
    ]
    text = {"field": "label"}
    if not ahead:
        label = {"type": "text", "align": "left", "dx": 7, "fontWeight": "bold", "fontSize": 13}
        placed = (end | {"date": max(days)} for end in _end_labels(measured, height))
        ends = data(placed, "date", "camp", "share", "label")
        layers.append(layer(label, ends, **grouped, y=_SHARE, text=text))
    days_apart = (max(days) - min(days)).days * _EVENT_WIDTH / (width - _AXES_WIDTH)
    rules = data(({"date": day} for day in events), "date")
    numbers = data(_event_labels(events, days_apart), "date", "label")
    layers += [
        layer({"type": "rule", "strokeDash": [2, 3], "color": GREY}, rules, x=x),
        layer({"type": "text", "y": -14, "color": GREY}, numbers, x=x, text=text),
    ]
    return vega.fitted_to(width, height, layers)


def what_if(path: Rows, time_title: str, width: int) -> Spec:
    """The page's sliders replace the data named "scenario". The fitted path stays, dashed."""
    fitted = data(path, "time", "camp", "share")
    x = vega.number("time", time_title, axis={"grid": False, "tickCount": 5})
    encoding = {"x": x, "y": _SHARE, "color": vega.by_camp(path)["color"]}
    return vega.fitted_to(
        width,
        250,
        [
            layer({"type": "line", **_DASHED}, fitted, **encoding),
            layer({"type": "line", "strokeWidth": 3}, fitted | {"name": "scenario"}, **encoding),
        ],
    )


def backtest(measured: Rows, forecasts: Rows, width: int) -> Spec:
    x = vega.dates("date", [row["date"] for row in (*measured, *forecasts)], width)
    looks = vega.by_camp([*measured, *forecasts])
    dashes = {"domain": ["model", "no change", "linear trend"], "range": [[1, 0], [2, 3], [8, 4]]}
    legend: Mapping[str, Any] = {"orient": "bottom", "symbolStrokeColor": GREY, "symbolSize": 400}
    lines = {
        "color": looks["color"],
        "strokeDash": vega.kind("method", scale=dashes, legend=legend),
    }
    points = data(measured, *_FIELDS)
    layers = [
        layer({"type": "rule", "opacity": 0.3}, points, x=x, color=looks["color"], **_SPAN),
        layer(mark("point", filled=True), points, x=x, y=_SHARE, **looks),
        layer(mark("line"), data(forecasts, *_FIELDS[:3], "method"), x=x, y=_SHARE, **lines),
    ]
    return vega.fitted_to(width, 220, layers)
