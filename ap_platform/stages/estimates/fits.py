"""α, β and δ for each issue, population and exposure."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from ap_platform.engine.stage import stage
from ap_platform.engine.store import Connection, reading, write_rows
from ap_platform.geo.states import STATES
from ap_platform.model.cells import Cells, Exposure
from ap_platform.model.estimators.corrected import Observed, fit_corrected
from ap_platform.model.estimators.fit import Fit
from ap_platform.model.estimators.plain import fit_cells
from ap_platform.sql import rows
from ap_platform.stages.stance.errors import rates_of
from ap_platform.study.folder import Study

POPULATIONS = ("all", "partisans")
USER_EXPOSURES: tuple[Exposure, ...] = ("degree", "fraction")
EXPOSURES = (*USER_EXPOSURES, "tweets")
FIT_KEYS = ("issue", "population", "exposure", "network", "estimator")
NATIONAL_CELLS = "transition_cells where state is null and exposure = 'degree'"
NO_CELLS = Cells(*[np.zeros(0, dtype=int)] * 7)
_UPSTREAM = [
    "transition_cells",
    "int_observations",
    "label_errors",
    "network_fits",
    "influence_fits",
]
_FITTED_CELLS = "transition_cells where state is null or exposure = 'degree'"
_PLACE = {"interval": '"interval"', "group": "(ideology_group = 'red')::int", "stance": "stance"}


def _columns_by(
    db: Connection, source: str, keys: Sequence[str], names: Sequence[str]
) -> Iterator[tuple[tuple[Any, ...], dict[str, Any]]]:
    columns = _PLACE | {name: name for name in names}
    listed = ", ".join([*keys, *(f'{value} as "{name}"' for name, value in columns.items())])
    found = db.execute(f"select {listed} from {source} order by all").fetchnumpy()
    sizes = f"select {', '.join(keys)}, count(*) from {source} group by all order by all"
    end = 0
    for *key, size in db.execute(sizes).fetchall():
        end += size
        yield tuple(key), {name: found[name][end - size : end] for name in columns}


def cells_by(db: Connection, source: str, keys: Sequence[str]) -> dict[tuple[Any, ...], Cells]:
    """The cells of a table or subquery, for each combination of `keys`."""
    found = _columns_by(db, source, keys, ["x_in", "x_out", "switches", "trials"])
    return {key: Cells.from_columns(columns) for key, columns in found}


def observations_by(db: Connection) -> dict[tuple[Any, ...], Observed]:
    """For each issue and population."""
    counts = ["n_tweets", "next_stance", "next_n_tweets", "n_users"]
    found = _columns_by(db, "int_observations", ["issue", "population"], counts)
    return {key: Observed.from_columns(columns) for key, columns in found}


def fit_row(key: Sequence[str], fit: Fit, state: str | None = None) -> dict[str, Any]:
    return dict(zip(FIT_KEYS, key, strict=True)) | {"state": state} | fit.as_row()


def _corrected(
    db: Connection, study: Study, plain: Mapping[tuple[str, ...], Fit]
) -> Iterator[dict[str, Any]]:
    seen, neighbours = observations_by(db), study.settings.panel.neighbours
    for errors in rows(db, "from label_errors order by issue"):
        for population, exposure in product(POPULATIONS, USER_EXPOSURES):
            key = (errors["issue"], population, exposure)
            fit = plain[key]
            if fit.status == "ok" and errors["status"] != "ok":
                fit = fit.without_estimate(errors["status"])
            elif fit.status == "ok":
                fit = fit_corrected(fit, seen[key[:2]], rates_of(errors), exposure, neighbours)
            yield fit_row((*key, "complete", "corrected"), fit)


@stage(
    upstream=_UPSTREAM,
    settings=lambda s: (list(s.issues), s.states.min_transitions, s.study.has_states),
)
def parameters(study: Study) -> None:
    """The fitted parameters. A fit that the data cannot support has a status and no numbers."""
    with reading(study, *_UPSTREAM) as db:
        cells = cells_by(db, _FITTED_CELLS, ["issue", "population", "exposure", "state"])
        plain: dict[tuple[str, ...], Fit] = {
            key: fit_cells(cells.get((*key, None), NO_CELLS))
            for key in product(study.settings.issues, POPULATIONS, EXPOSURES)
        }
        fits = [fit_row((*key, "complete", "plain"), fit) for key, fit in plain.items()]
        fits += [
            *_corrected(db, study, plain),
            *rows(db, "from network_fits union all from influence_fits"),
        ]
    states = STATES if study.settings.study.has_states else ()
    for issue, population, state in product(study.settings.issues, POPULATIONS, states):
        key = (issue, population, "degree")
        fit = fit_cells(cells.get((*key, state), NO_CELLS), study.settings.states.min_transitions)
        fits.append(fit_row((*key, "complete", "plain"), fit, state))
    write_rows(study, "parameters", fits)
