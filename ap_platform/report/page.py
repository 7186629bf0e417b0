"""One self-contained page."""

import json
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import duckdb

from ap_platform.files.atomic import read_json, write_json
from ap_platform.report.figures import camp_names, figures, has_states
from ap_platform.report.findings import statements
from ap_platform.report.sentences import descriptions
from ap_platform.warehouse.aggregates import aggregate_tables, published_settings, where

_SNIPPET = "window.vegaEmbed = vegaEmbed;"


def _static_parts(cache: Path) -> dict[str, Any]:
    """Vega's script and the map take seconds to prepare, and never change."""
    file = cache / f"report-parts-{version('vl-convert-python')}.json"
    if not (parts := read_json(file)):
        import vl_convert

        from ap_platform.geo.outlines import state_outlines

        parts = {"script": vl_convert.javascript_bundle(_SNIPPET), "outlines": state_outlines()}
        write_json(file, parts)
    return parts


def render(db: duckdb.DuckDBPyConnection, cache: Path) -> str:
    """From a published warehouse."""
    import jinja2

    settings, parts = published_settings(db), _static_parts(cache)
    tables = aggregate_tables(db, settings["privacy"]["min_cell_size"])
    [provenance] = tables["provenance"]
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters["decimal"] = lambda value: "" if value is None else f"{value:.2f}"
    environment.filters["indented"] = lambda text: json.dumps(
        json.loads(text), indent=1, ensure_ascii=False
    )
    source = files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    return environment.from_string(source).render(
        tables=tables,
        settings=settings,
        provenance=provenance,
        camps=camp_names(tables),
        anchored=any(settings["camps"]["blue"].values()),
        has_states=has_states(tables),
        findings={i: statements(where(tables["findings"], issue=i)) for i in settings["issues"]},
        described={issue: list(descriptions(tables, issue)) for issue in settings["issues"]},
        figures=figures(tables, settings, parts["outlines"]),
        script=parts["script"].replace("</script", "<\\/script").replace("<!--", "<\\x21--"),
    )
