"""The parameter table that a run prints."""

from pathlib import Path
from typing import Any

from ap_platform.cli.output import print_table
from ap_platform.sql import rows, scalar
from ap_platform.warehouse.reading import open_warehouse

_NAMES = ("alpha", "beta", "delta")
_KEYS = ("issue", "population", "exposure", "network", "estimator")


def with_interval(fit: dict[str, Any], name: str) -> str:
    if fit[name] is None:
        return ""
    if fit[f"{name}_low"] is None:
        return f"{fit[name]:.2f}"
    return f"{fit[name]:.2f} [{fit[f'{name}_low']:.2f}, {fit[f'{name}_high']:.2f}]"


def print_summary(folder: Path) -> None:
    with open_warehouse(folder) as db:
        fits = rows(
            db,
            """from parameters where state is null
            order by issue, population, network, exposure, estimator desc""",
        )
        checks = rows(db, "from checks where not is_blocking")
        if scalar(db, "select is_synthetic from provenance"):
            print("These data are synthetic. They say nothing about real people.\n")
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
    for note in dict.fromkeys(f"{fit['issue']}: {fit['note']}." for fit in fits if fit["note"]):
        print(note)
    print("\nChecks:")
    for check in checks:
        print(f"  {check['name']}: {check['status']}: {check['detail']}")
