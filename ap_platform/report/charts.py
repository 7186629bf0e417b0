"""Vega-Lite charts. Users' text goes in as data, never as a field name or an expression."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ap_platform.model.estimators.fit import PARAMETERS
from ap_platform.report.sentences import SYMBOLS

Spec = dict[str, Any]
Rows = Sequence[Mapping[str, Any]]
# Okabe and Ito's colours, which stay distinct with colour blindness.
BLUE, VERMILION, GREY, GREEN, ORANGE = "#0072B2", "#D55E00", "#555555", "#009E73", "#E69F00"
_KINDS = {"plain": GREY, "corrected": "#56B4E9", "no influence": "#aaaaaa", "leanings": "#CC79A7"}
_KINDS |= {"within": GREEN, "paper": ORANGE, "as set": GREY, "variant": GREEN}
_CONFIG = {
    "view": {"stroke": None},
    "axis": {"gridColor": "#eeeeee", "labelFontSize": 11, "titleFontWeight": "normal"},
    "legend": {"orient": "top", "labelLimit": 300, "labelFontSize": 11, "symbolOpacity": 1},
    "header": {"labelFontSize": 12, "title": None, "labelLimit": 260},
}
_SHARE = {
    "type": "quantitative",
    "title": "share in favour",
    "scale": {"domain": [0, 1]},
    "axis": {"format": "%"},
}
_DATE: Spec = {"field": "date", "type": "temporal", "title": None, "scale": {"type": "utc"}}
_DATE["axis"] = {"format": "%b %Y", "tickCount": 7}


def _data(rows: Iterable[Mapping[str, Any]], *fields: str) -> Spec:
    def plain(value: Any) -> Any:
        return round(value, 4) if isinstance(value, float) else value

    named = ({**row, "camp": _camp_of(row)} for row in rows)
    values = [{name: plain(row.get(name)) for name in fields} for row in named]
    return {"values": json.loads(json.dumps(values, default=str))}


def _number(field: str, title: str | None, **more: Any) -> Spec:
    return {"field": field, "type": "quantitative", "title": title, **more}


def _kind(field: str, **more: Any) -> Spec:
    return {"field": field, "type": "nominal", "title": None, "sort": None, **more}


def _mark(kind: str, **more: Any) -> Spec:
    return {"type": kind, "tooltip": {"content": "data"}, **more}


def _chart(**spec: Any) -> Spec:
    return {"config": _CONFIG, **spec}


def _camp_of(row: Mapping[str, Any]) -> Any:
    """Only published rows have the name."""
    return row.get("camp") or row.get("ideology_group")


def _by_camp(*rows: Mapping[str, Any]) -> Spec:
    names = {row["ideology_group"]: _camp_of(row) for row in rows}
    colours = {"blue": BLUE, "red": VERMILION}
    shown = [group for group in colours if group in names]
    scale = {"domain": [names[group] for group in shown], "range": [colours[g] for g in shown]}
    return _kind("camp", scale=scale)


def funnel(steps: Rows) -> Spec:
    named = [
        {"step": f"{row['issue']}: " * bool(row["issue"]) + row["counted"], "count": row["n"]}
        for row in sorted(steps, key=lambda row: (row["issue"] or "", row["step"]))
    ]
    label = {"type": "text", "align": "left", "dx": 4}
    return _chart(
        data=_data(named, "step", "count"),
        width=480,
        encoding={"y": _kind("step", axis={"labelLimit": 300}), "x": _number("count", None)},
        layer=[
            {"mark": _mark("bar", color=GREY)},
            {"mark": label, "encoding": {"text": _number("count", None, format=",")}},
        ],
    )


def shares_over_time(
    measured: Rows, path: Rows = (), events: Rows = (), forecast: Rows = ()
) -> Spec:
    """Points are measured, the dashed line is the paper's model, and the band is the forecast's."""
    by_group = {"x": _DATE, "color": _by_camp(*measured, *path, *forecast)}
    line = by_group | {"y": _SHARE | {"field": "share"}}
    band = by_group | {"y": _SHARE | {"field": "share_low"}, "y2": {"field": "share_high"}}
    fields = ("date", "camp", "share", "share_low", "share_high")
    ahead = _data(({**row, "date": row["interval_start"]} for row in forecast), *fields)
    dated = ({**row, "date": row["interval_start"]} for row in measured)
    marks = _data(events, "date", "label")
    label = {"type": "text", "align": "left", "angle": 270, "y": 275, "dy": -7, "color": GREY}
    layers = [
        (_data(path, *fields), _mark("line", strokeDash=[5, 4], strokeWidth=1.2), line),
        (ahead, {"type": "area", "opacity": 0.18}, band),
        (ahead, _mark("line"), line),
        (
            _data(dated, "date", "camp", "share_favor", "n_users"),
            _mark("point", filled=True, size=45),
            by_group
            | {
                "y": _SHARE | {"field": "share_favor"},
                "shape": _kind("camp", legend=None),
            },
        ),
        (marks, _mark("rule", strokeDash=[3, 3], color=GREY), {"x": _DATE}),
        (marks, label, {"x": _DATE, "text": {"field": "label"}}),
    ]
    drawn = [{"data": d, "mark": m, "encoding": e} for d, m, e in layers if d["values"]]
    return _chart(width=680, height=280, layer=drawn)


def _long(fits: Rows, *kept: str) -> Spec:
    """A row for each fit and parameter."""
    entries = (
        {**fit, "parameter": SYMBOLS[name], "estimate": fit[name]}
        | {end: fit.get(f"{name}_{end}") for end in ("low", "high")}
        for fit in fits
        for name in PARAMETERS
        if fit[name] is not None
    )
    return _data(entries, *kept, "parameter", "estimate", "low", "high")


def estimates(fits: Rows) -> Spec:
    """Each fit has a `label`, and a `kind` that sets its colour."""
    kinds = [kind for kind in _KINDS if any(fit["kind"] == kind for fit in fits)]
    colour = _kind("kind", scale={"domain": kinds, "range": [_KINDS[kind] for kind in kinds]})
    span = {"x": _number("low", None, axis={"tickCount": 4}), "x2": {"field": "high"}}
    point = {
        "x": _number("estimate", None, axis={"tickCount": 4}),
        "shape": _kind("kind", legend=None),
    }
    panel = {
        "width": 170,
        "encoding": {"y": _kind("label", axis={"labelLimit": 280}), "color": colour},
        "layer": [
            {"mark": {"type": "rule", "strokeWidth": 2}, "encoding": span},
            {"mark": _mark("point", filled=True, size=55, opacity=1), "encoding": point},
        ],
    }
    return _chart(
        data=_long(fits, "label", "kind"),
        facet={"column": _kind("parameter")},
        spec=panel,
        resolve={"scale": {"x": "independent"}},
    )


def rolling(windows: Rows) -> Spec:
    when = _DATE | {"field": "window_end", "axis": {"format": "%b %Y", "tickCount": 3}}
    band = {"y": _number("low", None), "y2": {"field": "high"}}
    layers = [
        {"mark": {"type": "area", "opacity": 0.15, "color": GREY}, "encoding": band},
        {
            "mark": _mark("line", point=True, color=GREY),
            "encoding": {"y": _number("estimate", None)},
        },
    ]
    return _chart(
        data=_long(windows, "window_end"),
        facet={"column": _kind("parameter")},
        spec={"width": 210, "height": 140, "encoding": {"x": when}, "layer": layers},
        resolve={"scale": {"y": "independent"}},
    )


def paths(points: Rows, columns: int = 4, by: str = "ideology_group") -> Spec:
    """A panel for each scenario."""
    colours = [BLUE, VERMILION, GREY, GREEN, ORANGE, "#56B4E9", "#CC79A7"]
    by = "camp" if by == "ideology_group" else by
    colour = _by_camp(*points) if by == "camp" else _kind(by, scale={"range": colours})
    panels = list(dict.fromkeys(point["scenario"] for point in points))
    placed = ({**point, "panel": panels.index(point["scenario"])} for point in points)
    return _chart(
        data=_data(placed, "scenario", "panel", "time", by, "share"),
        width=640 // columns,
        height=400 // max(columns, 2),
        mark=_mark("line"),
        encoding={
            "facet": _kind("scenario", columns=columns, sort={"field": "panel", "op": "min"}),
            "x": _number("time", "time"),
            "y": _SHARE | {"field": "share"},
            "color": colour,
        },
    )


def backtest(measured: Rows, forecasts: Rows) -> Spec:
    shared = {"x": _number("interval", "interval"), "color": _by_camp(*measured, *forecasts)}
    dashes = {"domain": ["model", "no change", "linear trend"], "range": [[1, 0], [2, 3], [8, 4]]}
    lines = {"y": _SHARE | {"field": "forecast"}, "strokeDash": _kind("method", scale=dashes)}
    return _chart(
        width=680,
        height=220,
        layer=[
            {
                "data": _data(forecasts, "interval", "camp", "method", "forecast"),
                "mark": _mark("line"),
                "encoding": shared | lines,
            },
            {
                "data": _data(measured, "interval", "camp", "share_favor"),
                "mark": _mark("point", filled=True),
                "encoding": shared | {"y": _SHARE | {"field": "share_favor"}},
            },
        ],
    )


def state_map(outlines: Mapping[str, Any], states: Rows, red: str) -> Spec:
    values = {row["state"]: row for row in _data(states, "state", "red_share", "n_users")["values"]}
    features = [
        {"type": "Feature", "geometry": outline, "state": code} | values.get(code, {})
        for code, outline in outlines.items()
    ]
    scale = {"domain": [0, 0.5, 1], "range": [BLUE, "#f5eecb", VERMILION], "interpolate": "lab"}
    colour = _number("red_share", f"{red} share of users", scale=scale, legend={"format": "%"})
    tips = [
        {"field": "state"},
        _number("red_share", "share", format=".0%"),
        _number("n_users", "users"),
    ]
    return _chart(
        width=680,
        height=400,
        data={"values": features},
        projection={"type": "albersUsa"},
        layer=[
            {"mark": {"type": "geoshape", "fill": "white", "stroke": "#bbbbbb"}},
            {
                "mark": {"type": "geoshape", "stroke": "#999999"},
                "encoding": {"color": colour, "tooltip": tips},
            },
        ],
    )


def validation(points: Rows) -> Spec:
    axis = {"scale": {"zero": False, "padding": 12}, "axis": {"format": "%"}}
    return _chart(
        data=_data(points, "name", "state", "reference", "study_share", "n_users"),
        width=300,
        height=260,
        mark=_mark("text", color=GREY, fontSize=10),
        encoding={
            "facet": _kind("name", columns=2),
            "x": _number("reference", "outside figure", **axis),
            "y": _number("study_share", "this study", **axis),
            "text": {"field": "state"},
        },
        resolve={"scale": {"x": "independent", "y": "independent"}},
    )


def as_svg(spec: Spec) -> str:
    import vl_convert

    return vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])
