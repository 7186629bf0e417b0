"""Charts of parameters, scenarios, counts and states."""

from collections.abc import Callable, Mapping
from typing import Any

from ap_platform.model.estimators.fit import PARAMETERS
from ap_platform.model.estimators.registry import ESTIMATORS
from ap_platform.report import vega, wording
from ap_platform.report.vega import (
    BLUE,
    BROAD,
    GREEN,
    GREY,
    HALF,
    INK,
    NARROW,
    SHARE,
    VERMILION,
    Rows,
    data,
    kind,
    layer,
    mark,
    number,
)
from ap_platform.report.vega import Spec as Spec

HEADINGS = {"alpha": "In-group love, α", "beta": "Out-group hate, β", "delta": "Inertia, δ"}
_PARTY_COLOURS = [INK, "#E69F00", GREEN, "#CC79A7", "#56B4E9", "#999999", "#8C510A"]
_LABELS_WIDTH = 250


def _label_above(field: str, width: int) -> Spec:
    """A row's name over its mark, where a column of names would leave no room."""
    text = {"type": "text", "align": "left", "x": 0, "dy": -14, "limit": width - 20, "color": INK}
    return layer(text, text={"field": field})


def _by_parameter(panel: Callable[[str], Spec], width: int) -> Spec:
    """Side by side, or stacked on a phone."""
    heading = {"fontSize": 13, "anchor": "start", "frame": "group", "offset": 10, "color": INK}
    panels = [panel(name) | {"title": {"text": HEADINGS[name], **heading}} for name in PARAMETERS]
    return vega.chart(**{"vconcat" if width <= NARROW else "hconcat": panels}, spacing=26)


def funnel(steps: Rows, width: int) -> Spec:
    x = number("n", axis=None)
    bar = layer(mark("bar", color=GREY, height=10), x=x)
    return vega.fitted_to(
        width,
        36 * len(steps),
        [bar, _label_above("label", width)],
        data=data(steps, "label", "n"),
        encoding={"y": kind("label", axis=None)},
    )


def estimates(fits: Rows, width: int = BROAD) -> Spec:
    """A row for each fit's `label`. Those whose `kind` is a stricter estimator stand out."""
    is_narrow = width <= NARROW

    def entry(fit: Mapping[str, Any], name: str) -> dict[str, Any]:
        is_strict = fit["kind"] in ESTIMATORS and bool(ESTIMATORS[fit["kind"]].rules_out)
        value = wording.number(fit[name]) or "no estimate"
        return {
            "label": fit["label"],
            "estimate": fit[name],
            **{end: fit.get(f"{name}_{end}") for end in ("low", "high")},
            "value": value,
            "zero": None if fit[name] is None else 0,
            "place": fit[name] or 0,
            "named": f"{fit['label']}: {value}",
            "colour": GREEN if is_strict else GREY,
            "fill": "white" if fit["kind"] == "placebo" else GREEN if is_strict else GREY,
        }

    def panel(name: str) -> Spec:
        entries = [entry(fit, name) for fit in fits]
        has_names = not is_narrow and name == PARAMETERS[0]
        names = {"labelLimit": _LABELS_WIDTH, "labelColor": INK, "labelPadding": 12}
        y = kind("label", axis=names if has_names else None)
        y["scale"] = {"domain": [each["label"] for each in entries]}
        axis = {"tickCount": 4, "grid": False, "domain": True, "labelFlush": False}
        x: Spec = {"axis": axis, "scale": {"padding": 24}}
        colour, fill = ({"field": field, "scale": None} for field in ("colour", "fill"))
        span = {"x": number("low", **x), "x2": {"field": "high"}, "y": y}
        tips = [{"field": field} for field in ("label", "estimate", "low", "high")]
        point: Spec = {"x": number("estimate", **x), "y": y, "fill": fill, "tooltip": tips}
        above = {"type": "text", "dy": -13, "color": INK, "fontSize": 11}
        value = layer(above, x=number("place", **x), text={"field": "value"})
        label = _label_above("named", width) if is_narrow else value
        zero = {"type": "tick", "color": "#999999", "size": 12, "orient": "vertical"}
        return {
            "data": data(entries, *entries[0]),
            "width": width - 20 if is_narrow else (width - _LABELS_WIDTH - 60) // 3,
            "height": {"step": 42 if is_narrow else 38},
            "layer": [
                layer(zero, x=number("zero", **x), y=y),
                layer({"type": "rule", "strokeWidth": 2.5}, stroke=colour, **span),
                layer({"type": "point", "size": 60, "opacity": 1}, stroke=colour, **point),
                label | {"encoding": label["encoding"] | {"y": y}},
            ],
        }

    return _by_parameter(panel, width)


def rolling(windows: Rows, width: int) -> Spec:
    across = width - 50 if width <= NARROW else width // 3 - 55
    x = vega.dates("window_end", [window["window_end"] for window in windows], across)

    def panel(name: str) -> Spec:
        band = {"y": number(f"{name}_low"), "y2": {"field": f"{name}_high"}}
        line = mark("line", point={"color": GREY}, color=GREY)
        return {
            "data": data(windows, "window_end", name, f"{name}_low", f"{name}_high"),
            "width": across,
            "height": 130,
            "layer": [
                layer({"type": "area", "opacity": 0.18, "color": GREY}, x=x, **band),
                layer(line, x=x, y=number(name, axis={"tickCount": 4, "labelFlush": True})),
            ],
        }

    return _by_parameter(panel, width)


def paths(points: Rows, columns: int = 4, by: str = "ideology_group", width: int = BROAD) -> Spec:
    """A panel for each scenario."""
    if by == "ideology_group":
        by, colour = "camp", vega.by_camp(points)["color"]
    else:
        colour = kind(by, scale={"range": _PARTY_COLOURS}, legend={"columns": width // 150})
    panels = {name: at for at, name in enumerate(dict.fromkeys(p["scenario"] for p in points))}
    placed = ({**point, "panel": panels[point["scenario"]]} for point in points)
    across, order = (width - 30) // columns - 20, {"field": "panel", "op": "min"}
    header = {"labelLimit": across + 16, "labelFontSize": 11 if width <= NARROW else 12}
    return vega.chart(
        data=data(placed, "scenario", "panel", "time", by, "share"),
        width=across,
        height=min(max(across // 2, 90), 200),
        mark=mark("line"),
        encoding={
            "facet": kind("scenario", columns=columns, sort=order, header=header),
            "x": number("time", "time", axis={"grid": False, "tickCount": 4}),
            "y": SHARE | {"field": "share", "axis": {"format": "%", "values": [0, 0.5, 1]}},
            "color": colour,
        },
    )


def state_map(outlines: Mapping[str, Any], states: Rows, red: str, width: int) -> Spec:
    values = {row["state"]: row for row in data(states, "state", "red_share", "n_users")["values"]}
    features = [
        {"type": "Feature", "geometry": outline, "state": code} | values.get(code, {})
        for code, outline in outlines.items()
    ]
    scale = {"domain": [0, 0.5, 1], "range": [BLUE, "#f5eecb", VERMILION], "interpolate": "lab"}
    legend = {"format": "%", "values": [0, 0.5, 1], "titleLimit": width - 20}
    colour = number("red_share", f"Share of users who are {red}", scale=scale, legend=legend)
    tips = [{"field": "state"}, number("red_share", "share", format=".0%"), {"field": "n_users"}]
    return vega.chart(
        width=width - 10,
        height=width * 3 // 5,
        data={"values": features},
        projection={"type": "albersUsa"},
        layer=[
            layer({"type": "geoshape", "fill": "white", "stroke": "#bbbbbb"}),
            layer({"type": "geoshape", "stroke": "#999999"}, color=colour, tooltip=tips),
        ],
    )


def against_reference(points: Rows, width: int) -> Spec:
    """A point for each state. Its name is in the tooltip, as fifty labels would collide."""
    spans = (wording.wilson(point["study_share"], point["n_users"]) for point in points)
    spanned = [
        {**p, "low": low, "high": high} for p, (low, high) in zip(points, spans, strict=True)
    ]
    scale = {"zero": False, "padding": 8, "nice": False}
    axis = {"scale": scale, "axis": {"format": "%", "tickCount": 5}}
    x, ours = number("reference", "Outside figure", **axis), "This study"
    span = {"y": number("low", ours, **axis), "y2": {"field": "high"}}
    point = mark("point", filled=True, color=INK, opacity=0.8)
    layers = [
        layer({"type": "rule", "color": "#cccccc"}, x=x, **span),
        layer(point, x=x, y=number("study_share", ours, **axis)),
    ]
    fields = ("state", "reference", "study_share", "low", "high", "n_users")
    return vega.fitted_to(width, 260, layers, data=data(spanned, *fields))


def validation(points: Rows) -> Spec:
    """A panel for each comparison."""
    panels = []
    for name in dict.fromkeys(point["name"] for point in points):
        panel = against_reference([point for point in points if point["name"] == name], HALF)
        panels.append({key: panel[key] for key in ("data", "layer")} | {"title": name})
    return vega.chart(concat=panels, columns=2)


def as_svg(spec: Spec) -> str:
    import vl_convert

    return vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])
