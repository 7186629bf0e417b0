"""One self-contained page."""

import json
from collections.abc import Callable
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import duckdb

from ap_platform.files.atomic import read_json, write_json
from ap_platform.report import figures, share_charts, trust, wording
from ap_platform.report.figures.figure import Figure, Table
from ap_platform.report.figures.fits import every_fit
from ap_platform.report.figures.opinion import measured_shares, recent_gap
from ap_platform.report.figures.scenarios import controls
from ap_platform.report.methods import methods, period
from ap_platform.report.results import Results
from ap_platform.report.vega import GROUP_COLOURS, NARROW, Spec

_PAGE_WIDTH, _CARD_MARGINS, _MOST_CARDS_ABREAST = 1120, 46, 4


def _script() -> str:
    import vl_convert

    bundle = vl_convert.javascript_bundle("window.vegaEmbed = vegaEmbed;")
    return bundle.replace("</script", "<\\/script").replace("<!--", "<\\x21--")


def _outlines() -> dict[str, Any]:
    from ap_platform.geo.outlines import state_outlines

    return state_outlines()


def _kept(folder: Path, name: str, prepare: Callable[[], Any]) -> Any:
    """Vega's script and the map take seconds to prepare, and never change."""
    file = folder / f"report-parts-{name}-{version('vl-convert-python')}.json"
    if not (part := read_json(file)):
        write_json(file, part := prepare())
    return part


def prepare_fixed_parts(work: Path) -> None:
    _kept(work, "script", _script)
    _kept(work, "map", _outlines)


def _sharing_data(**specs: Spec) -> dict[str, Any]:
    """A chart's layouts, with each list of rows written once."""
    names: dict[str, str] = {}

    def named(part: Any, key: str = "") -> Any:
        if key == "data" and "name" not in part:
            return {"name": names.setdefault(json.dumps(part["values"]), f"rows{len(names)}")}
        if isinstance(part, dict):
            return {key: named(value, key) for key, value in part.items()}
        return list(map(named, part)) if isinstance(part, list) else part

    layouts = named(specs)
    return layouts | {"datasets": {name: json.loads(rows) for rows, name in names.items()}}


def _layouts(figure: Figure, source: str) -> dict[str, Any]:
    drawn = _sharing_data(wide=figure.draw(figure.width), narrow=figure.draw(NARROW))
    return drawn | {"title": figure.heading(source)}


def _issue(results: Results, issue: str) -> dict[str, Any]:
    abreast = min(len(results.issues), _MOST_CARDS_ABREAST)
    measured = measured_shares(results, issue)
    small = partial(share_charts.shares, measured, is_small=True)
    wide = _PAGE_WIDTH // abreast - _CARD_MARGINS
    return {
        "name": wording.spaced(issue),
        "verdicts": trust.verdicts(results, issue),
        "facts": trust.facts(results, issue),
        "cautions": trust.cautions(results, issue),
        "figures": figures.of_issue(results, issue),
        "thumbnail": measured and _sharing_data(wide=small(wide), narrow=small(NARROW - 26)),
        "source": figures.source_line(results, issue),
        "controls": controls(results, issue),
        "gap": recent_gap(results, issue),
        "every_fit": every_fit(results, issue),
    }


def _checks(results: Results) -> Table:
    checks = results.tables["checks"]
    return Table(
        ["Check", "Result", "Detail"], [[c["name"], c["status"], c["detail"]] for c in checks]
    )


def _classifiers(results: Results) -> Table:
    return Table(
        ["Task", "Model", "Held-out labels", "Number", "Macro-F1", "Accuracy (95% interval)"],
        [
            [
                *(row["issue"] or row["task"], row["model"], row["split"]),
                *(f"{row['n_labelled']:,}", wording.number(row["macro_f1"])),
                wording.share_of(row["accuracy"], row["n_labelled"]),
            ]
            for row in results.tables["classifier_metrics"]
            if row["n_labelled"]
        ],
    )


def render(db: duckdb.DuckDBPyConnection, work: Path) -> str:
    """From a published warehouse. `work` is a folder that keeps the parts which never change."""
    import jinja2

    results = Results.read(db)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ap_platform.report", "page_parts"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["indented"] = lambda text: json.dumps(
        json.loads(text), indent=1, ensure_ascii=False
    )
    environment.globals["layouts"] = _layouts
    return environment.get_template("report.html").render(
        results=results,
        period=period(results),
        colours=GROUP_COLOURS,
        anchored=any(results.settings["camps"]["blue"].values()),
        abreast=min(len(results.issues), _MOST_CARDS_ABREAST),
        issues=[_issue(results, issue) for issue in results.issues],
        failed=trust.failed_checks(results),
        methods=methods(results),
        states=figures.of_states(results, cache(partial(_kept, work, "map", _outlines))),
        source=figures.source_line(results),
        checks=_checks(results),
        classifiers=_classifiers(results),
        script=_kept(work, "script", _script),
    )
