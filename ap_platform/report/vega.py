"""The parts of a Vega-Lite chart. Users' text goes in as data, never as a field or expression."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

Spec = dict[str, Any]
Rows = Sequence[Mapping[str, Any]]
# Widths in pixels: of a phone, of half the page, and of the whole page.
NARROW, HALF, BROAD = 340, 540, 860
# After Okabe and Ito, so distinct with colour blindness. Only the groups are blue and vermilion.
BLUE, VERMILION, GREEN, GREY, INK = "#0072B2", "#C24E00", "#007A5A", "#6B6B6B", "#222222"
LEGEND_OFFSET = 14
GROUP_COLOURS = {"blue": BLUE, "red": VERMILION}
_GROUP_SHAPES = {"blue": "circle", "red": "square"}
_TEXT = {"labelFontSize": 12, "labelColor": "#444444", "titleFontSize": 12}
_TEXT |= {"titleFontWeight": "normal", "titleColor": "#444444"}
_CONFIG = {
    "font": "Helvetica, Arial, sans-serif",
    "aria": False,  # A screen reader gets the title and the table instead.
    "view": {"stroke": None},
    "axis": _TEXT | {"gridColor": "#e8e8e8", "domain": False, "tickColor": "#bbbbbb"},
    "axisX": {"labelSeparation": 8, "labelOverlap": True},
    "axisY": {"ticks": False, "labelPadding": 6},
    "legend": _TEXT | {"orient": "top", "labelLimit": 280, "symbolOpacity": 1},
    "header": {"labelFontSize": 12, "title": None},
    "text": {"fontSize": 12},
}
SHARE = {
    "type": "quantitative",
    "title": None,
    "scale": {"domain": [0, 1]},
    "axis": {"format": "%", "values": [0, 0.25, 0.5, 0.75, 1]},
}


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return round(value, 4)
    return value.isoformat() if isinstance(value, date) else value


def _camp_of(row: Mapping[str, Any]) -> Any:
    """Only published rows have the name."""
    return row.get("camp") or row.get("ideology_group")


def data(rows: Iterable[Mapping[str, Any]], *fields: str) -> Spec:
    return {
        "values": [
            {name: _camp_of(row) if name == "camp" else _plain(row.get(name)) for name in fields}
            for row in rows
        ]
    }


def number(field: str, title: str | None = None, **more: Any) -> Spec:
    return {"field": field, "type": "quantitative", "title": title, **more}


def kind(field: str, **more: Any) -> Spec:
    return {"field": field, "type": "nominal", "title": None, "sort": None, **more}


def dates(field: str, days: Sequence[date], width: int) -> Spec:
    is_short = (max(days) - min(days)).days < 150
    axis: Spec = {"format": "%-d %b" if is_short else "%b %Y", "grid": False}
    axis["tickCount"] = min(max(width // 95, 3), len(set(days)))
    scale = {"type": "utc"}
    return {"field": field, "type": "temporal", "title": None, "scale": scale, "axis": axis}


def mark(shape: str, **more: Any) -> Spec:
    """One with a tooltip."""
    return {"type": shape, "tooltip": {"content": "data"}, **more}


def layer(drawn: Spec, values: Spec | None = None, **encoding: Any) -> Spec:
    return {"mark": drawn, "encoding": encoding} | ({"data": values} if values else {})


def chart(**spec: Any) -> Spec:
    return {"config": _CONFIG, **spec}


def fitted_to(width: int, height: Any, layers: Iterable[Spec], **spec: Any) -> Spec:
    """One panel, `width` wide with its labels."""
    drawn = [each for each in layers if "data" not in each or each["data"]["values"]]
    autosize = {"type": "fit-x", "contains": "padding"}
    return chart(width=width, height=height, autosize=autosize, layer=drawn, **spec)


def by_camp(rows: Rows, legend_offset: int | None = LEGEND_OFFSET) -> Spec:
    """The channels `color` and `shape`. A group has the same of each in every chart."""
    names = {row["ideology_group"]: _camp_of(row) for row in rows}
    shown = [group for group in GROUP_COLOURS if group in names]
    domain = [names[group] for group in shown]
    direction = "vertical" if sum(map(len, domain)) > 32 else "horizontal"
    legend = {"direction": direction, "offset": legend_offset} if legend_offset else None
    return {
        channel: kind(
            "camp", scale={"domain": domain, "range": [looks[g] for g in shown]}, legend=legend
        )
        for channel, looks in (("color", GROUP_COLOURS), ("shape", _GROUP_SHAPES))
    }
