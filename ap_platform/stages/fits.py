"""α, β and δ for each issue, population and exposure."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from ap_platform.geo.states import STATES
from ap_platform.model.cells import Cells
from ap_platform.model.estimation import Fit, fit_cells
from ap_platform.pipeline.stage import stage
from ap_platform.pipeline.store import Connection, reading, write_rows
from ap_platform.study.folder import Study

POPULATIONS = ("all", "partisans")
EXPOSURES = ("degree", "tweets")
FIT_KEYS = ("issue", "population", "exposure", "network", "estimator")
FIT_KEY_COLUMNS = " ".join(f"{key}:text" for key in FIT_KEYS)
_NOT_FLOATS = {"n_transitions": "int", "n_intervals": "int", "status": "text", "note": "text"}
FIT_COLUMNS = " ".join(f"{name}:{_NOT_FLOATS.get(name, 'float')}" for name in Fit().as_row())
_FITTED_CELLS = "transition_cells where state is null or exposure = 'degree'"
NO_CELLS = Cells(*[np.zeros(0, dtype=int)] * 7)


def cells_by(db: Connection, source: str, keys: Sequence[str]) -> dict[tuple[Any, ...], Cells]:
    """The cells of a table or subquery, for each combination of `keys`."""
    columns = {
        "interval": '"interval"',
        "group": "(ideology_group = 'red')::int",
        **{name: name for name in ("stance", "x_in", "x_out", "switches", "trials")},
    }
    packed = ", ".join(columns.values())
    query = f"select {', '.join(keys)}, list_sort(list(({packed}))) from {source} group by all"
    return {
        tuple(key): Cells.from_columns(dict(zip(columns, zip(*cells, strict=True), strict=True)))
        for *key, cells in db.execute(query).fetchall()
    }


@stage(
    "estimates",
    upstream=["transition_cells"],
    settings=lambda settings: (list(settings.issues), settings.states.min_transitions),
)
def parameters(study: Study) -> None:
    """The fitted parameters. A fit that the data cannot support has a status and no numbers."""
    with reading(study, "transition_cells") as db:
        cells = cells_by(db, _FITTED_CELLS, ["issue", "population", "exposure", "state"])
    rows = []
    for key in product(study.settings.issues, POPULATIONS, EXPOSURES):
        labels = dict(zip(FIT_KEYS, (*key, "complete", "plain"), strict=True))
        rows.append(labels | fit_cells(cells.get((*key, None), NO_CELLS)).as_row())
    minimum = study.settings.states.min_transitions
    for issue, population, state in product(study.settings.issues, POPULATIONS, STATES):
        key = (issue, population, "degree")
        labels = dict(zip(FIT_KEYS, (*key, "complete", "plain"), strict=True)) | {"state": state}
        rows.append(labels | fit_cells(cells.get((*key, state), NO_CELLS), minimum).as_row())
    write_rows(study, "parameters", rows, f"{FIT_KEY_COLUMNS} state:text {FIT_COLUMNS}")
