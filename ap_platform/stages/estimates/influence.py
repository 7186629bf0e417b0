"""The fits that can tell influence from what looks like it, and the paper's fit without any."""

from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ap_platform.engine.stage import stage
from ap_platform.engine.store import Connection, reading, write_rows
from ap_platform.geo.states import STATES
from ap_platform.ingest.platforms import MARKUP
from ap_platform.inputs.covariates import Covariates, read_covariates
from ap_platform.model.estimators.fit import PARAMETERS, Fit, Sample
from ap_platform.model.estimators.placebo import placebo
from ap_platform.model.estimators.registry import ESTIMATORS, Estimator
from ap_platform.model.panel import Panel
from ap_platform.sql import rows
from ap_platform.stages.estimates.fits import POPULATIONS, fit_row
from ap_platform.stages.estimates.networks import (
    members_network,
    members_panel,
    number_members,
    papers_networks,
)
from ap_platform.stages.stance.errors import rates_of
from ap_platform.study.folder import Study

_NETWORK = ["edges", "user_stances", "users"]
_UPSTREAM = [*_NETWORK, "tweet_stances", "label_errors"]
# A repost is a neighbour's own text, so the two would agree by construction.
_OWN_WORDS = f"""
    select number, (created_at::date - $start) // $days as "interval", "group",
        (2 * count_if(stance = 'favor') > count(*))::int as stance, count(*) as n_posts,
        coalesce(list_position($states, state), 0) - 1 as home
    from tweet_stances join members using (user_id)
    where issue = $issue and takes_side and (is_partisan or $everyone)
        and not is_retweet and not {MARKUP.has_typed_repost("text")}
    group by all order by 1, 2
"""


def _covariate_file(study: Study) -> list[Path]:
    path = study.settings.covariates.file
    return [study.input(path, "covariates.file")] if path else []


def covariates_of(study: Study) -> Covariates:
    files = _covariate_file(study)
    return read_covariates(files[0], study.settings) if files else Covariates({})


def _own_words(
    db: Connection, study: Study, issue: str, population: str, covariates: Covariates
) -> Sample:
    dates = study.settings.study
    chosen = {"issue": issue, "everyone": population == "all", "states": list(STATES)}
    found = db.execute(_OWN_WORDS, chosen | {"start": dates.start, "days": dates.interval_days})
    user, interval, group, stance, n_posts, home = map(np.asarray, found.fetchnumpy().values())
    panel = Panel.from_arrays(user, interval, group, stance, covariates.at(interval, home, group))
    neighbours = study.settings.panel.neighbours
    return Sample(panel, neighbours=neighbours, covariates=list(covariates.means), n_posts=n_posts)


def _fit(estimator: Estimator, sample: Sample, errors: dict[str, Any]) -> Fit:
    """Corrected for wrong stances where that can be done. They hide effects, but create none."""
    if not estimator.corrects_errors:
        return estimator.fit(sample)
    reason = errors["status"]
    if reason == "ok":
        corrected = estimator.fit(replace(sample, errors=rates_of(errors)))
        if (reason := corrected.status) == "ok":
            return corrected
    fit = estimator.fit(sample)
    note = "; ".join(filter(None, (fit.note, f"not corrected for wrong stances ({reason})")))
    return replace(fit, note=note) if fit.status == "ok" else fit


@stage(
    upstream=_UPSTREAM,
    inputs=_covariate_file,
    settings=lambda s: (
        s.network,
        s.network.has_directed_ties,
        s.covariates,
        s.study,
        s.panel,
        s.users,
        list(s.issues),
    ),
)
def influence_fits(study: Study) -> None:
    """Each estimator that rules something out, on users' own words. Published in `parameters`."""
    fits, covariates = [], covariates_of(study)
    with reading(study, *_UPSTREAM) as db:
        number_members(db)
        network = members_network(db, study.settings.network.has_directed_ties)
        for errors, population in product(
            rows(db, "from label_errors order by issue"), POPULATIONS
        ):
            sample = _own_words(db, study, errors["issue"], population, covariates)
            for name, estimator in ESTIMATORS.items():
                if estimator.rules_out:
                    seen = replace(sample, network=network if estimator.uses_ties else None)
                    kind = "observed" if estimator.uses_ties else "complete"
                    key = (errors["issue"], population, sample.exposure, kind, name)
                    fits.append(fit_row(key, _fit(estimator, seen, errors)))
    write_rows(study, "influence_fits", fits)


@stage(upstream=_NETWORK, settings=lambda s: (s.network, s.panel, list(s.issues)))
def placebo_fits(study: Study) -> None:
    """The paper's fit to the same users, with each one's stances moved out of step in time."""
    fits, settings = [], study.settings
    with reading(study, *_NETWORK) as db:
        number_members(db)
        networks = papers_networks(db, study)
        for issue, population, kind in product(settings.issues, POPULATIONS, networks):
            panel = members_panel(db, issue, population)
            values = placebo(Sample(panel, networks[kind], "degree", settings.panel.neighbours))
            if values is not None:
                key = {"issue": issue, "population": population, "exposure": "degree"}
                fits.append(key | {"network": kind} | dict(zip(PARAMETERS, values, strict=True)))
    write_rows(study, "placebo_fits", fits)
