"""The findings and the main fits that a run prints."""

import sys
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ap_platform.cli.output import print_table
from ap_platform.report.findings import statements
from ap_platform.report.sentences import DESCRIBED, descriptions, with_interval
from ap_platform.sql import rows, scalar
from ap_platform.warehouse.aggregates import published_settings, where
from ap_platform.warehouse.reading import open_warehouse

WIDTH = 100
_NAMES = ("alpha", "beta", "delta")
_KEYS = ("issue", "network", "estimator")


def _say(text: str) -> None:
    """Wrapped for a person. A script that reads it gets each statement on one line."""
    line = f"  {text}"
    print(textwrap.fill(line, WIDTH, subsequent_indent="    ") if sys.stdout.isatty() else line)


def _checks(checks: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    if passed := [f"{check['name']}: passed" for check in checks if check["status"] == "passed"]:
        yield "; ".join(passed)
    for check in checks:
        if check["status"] != "passed":
            yield f"{check['name']}: {check['status']}: {check['detail']}"


def print_summary(folder: Path) -> None:
    with open_warehouse(folder) as db:
        fits = rows(
            db,
            """from parameters where state is null and population = 'all' and exposure = 'degree'
            order by issue, network, estimator = 'plain' desc, estimator""",
        )
        checks = rows(db, "from checks where not is_blocking")
        tables = {name: rows(db, f"from {name}") for name in ("findings", *DESCRIBED)}
        issues = published_settings(db)["issues"]
        if scalar(db, "select is_synthetic from provenance"):
            print("These data are synthetic. They say nothing about real people.\n")
    for issue in issues:
        sentences, qualifications = statements(where(tables["findings"], issue=issue))
        print(f"{issue}, among all users:")
        for text in (*sentences, *qualifications, " ".join(descriptions(tables, issue))):
            _say(text)
        print()
    print_table(
        [*_KEYS, *(f"{name} [95%]" for name in _NAMES), "transitions", "status"],
        (
            [
                *(fit[key] for key in _KEYS),
                *(with_interval(fit, name) for name in _NAMES),
                fit["n_transitions"],
                fit["status"].partition(":")[0] + ("" if fit["is_validated"] else ", unvalidated"),
            ]
            for fit in fits
        ),
    )
    print("\nChecks:")
    for text in _checks(checks):
        _say(text)
    print(f"\nThe report: {folder / 'report.html'}")
