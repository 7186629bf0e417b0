"""The demo's truth beside its estimates."""

from pathlib import Path

from ap_platform.cli.output import print_table
from ap_platform.files.atomic import read_json
from ap_platform.report.sentences import with_interval
from ap_platform.sql import rows
from ap_platform.warehouse.reading import open_warehouse


def print_comparison(folder: Path) -> None:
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
