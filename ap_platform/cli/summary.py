"""The findings and the main fits that a run prints."""

from pathlib import Path

from ap_platform.cli.output import print_table
from ap_platform.files.atomic import read_json
from ap_platform.report.findings import statements
from ap_platform.report.sentences import DESCRIBED, descriptions, with_interval
from ap_platform.sql import rows, scalar
from ap_platform.warehouse.aggregates import published_settings, where
from ap_platform.warehouse.reading import open_warehouse

_NAMES = ("alpha", "beta", "delta")
_KEYS = ("issue", "network", "estimator")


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
        for sentence in (*sentences, *qualifications, *descriptions(tables, issue)):
            print(f"  {sentence}")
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
    for check in checks:
        print(f"  {check['name']}: {check['status']}: {check['detail']}")
    print(f"\nThe report: {folder / 'report.html'}")


def print_comparison(folder: Path) -> None:
    """The demo's truth beside its estimates."""
    with open_warehouse(folder) as db:
        fits = rows(
            db,
            """from parameters
            where state is null and population = 'all' and exposure = 'degree'
                and network = 'complete'""",
        )
    fit_of = {(fit["issue"], fit["estimator"]): fit for fit in fits}
    estimators = sorted({fit["estimator"] for fit in fits}, reverse=True)
    print("\nThe truth beside the national estimates (all users, degree):\n")
    print_table(
        ["issue", "parameter", "truth", *(f"{estimator} [95%]" for estimator in estimators)],
        (
            [issue, name, value, *(with_interval(fit_of[issue, each], name) for each in estimators)]
            for issue, truth in read_json(folder / "truth.json").items()
            for name, value in truth.items()
        ),
    )
