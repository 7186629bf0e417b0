"""What an export holds for a paper or an article: the parameter table and the charts."""

import re
from collections.abc import Iterator
from pathlib import Path

import duckdb

from ap_platform.files.atomic import write_text
from ap_platform.geo.outlines import state_outlines
from ap_platform.report import figures
from ap_platform.report.charts import as_svg
from ap_platform.report.figures.figure import Figure
from ap_platform.report.latex import parameter_tables
from ap_platform.report.results import Results

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f]")


def _file_name(number: int, text: str) -> str:
    """Safe on any system. The number keeps apart names that come out alike."""
    return "-".join([str(number), *re.findall(r"[^\W_]+", text.lower()[:40])])


def _named(results: Results) -> Iterator[tuple[str, Figure | None, str]]:
    for number, issue in enumerate(results.issues, 1):
        source = figures.source_line(results, issue)
        for name, figure in figures.of_issue(results, issue).items():
            yield f"{_file_name(number, issue)}-{name}", figure, source
    for number, (name, figure) in enumerate(figures.of_states(results, state_outlines).items(), 1):
        yield f"states-{_file_name(number, name)}", figure, figures.source_line(results)


def export_exhibits(db: duckdb.DuckDBPyConnection, out: Path, least: int) -> None:
    results = Results.read(db, least)
    write_text(out / "parameters.tex", parameter_tables(results))
    for name, figure, source in _named(results):
        file = out / "charts" / f"{name}.svg"
        if figure:
            spec = figure.draw(figure.width) | {"title": figure.heading(source), "padding": 12}
            write_text(file, _NOT_IN_XML.sub(" ", as_svg(spec)))
        else:  # An earlier export's chart could show cells that are now hidden.
            file.unlink(missing_ok=True)
