"""The parameter table and the findings that a run prints."""

from pathlib import Path

from ap_platform.cli.output import print_table
from ap_platform.files.atomic import read_json
from ap_platform.report.findings import findings
from ap_platform.report.sentences import with_interval
from ap_platform.sql import rows, scalar
from ap_platform.warehouse.aggregates import published_settings
from ap_platform.warehouse.reading import open_warehouse

_TOLD = ("parameters", "label_errors", "outlooks", "robustness", "backtests", "rolling_parameters")
_NAMES = ("alpha", "beta", "delta")
_KEYS = ("issue", "population", "exposure", "network", "estimator")


def print_summary(folder: Path) -> None:
    with open_warehouse(folder) as db:
        fits = rows(
            db,
            """from parameters where state is null
            order by issue, population, network, exposure, estimator desc""",
        )
        checks = rows(db, "from checks where not is_blocking")
        tables = {name: rows(db, f"from {name}") for name in _TOLD}
        issues = published_settings(db)["issues"]
        if scalar(db, "select is_synthetic from provenance"):
            print("These data are synthetic. They say nothing about real people.\n")
    print_table(
        [*_KEYS, *(f"{name} [95%]" for name in _NAMES), "influence_p", "transitions", "status"],
        (
            [
                *(fit[key] for key in _KEYS),
                *(with_interval(fit, name) for name in _NAMES),
                fit["influence_p"] and f"{fit['influence_p']:.3f}",
                fit["n_transitions"],
                fit["status"].partition(":")[0] + ("" if fit["is_validated"] else ", unvalidated"),
            ]
            for fit in fits
        ),
    )
    for issue in issues:
        found = findings(tables, issue)
        print(f"\n{issue}, among all users:")
        for sentence in (*found.doubts, *found.results, *found.caveats):
            print(f"  {sentence}")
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
