"""Many parties: groups named in the attributes file, or cut from the ideology scores."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from ap_platform.engine.stage import stage
from ap_platform.engine.store import Connection, reading, write_rows
from ap_platform.errors import UserError
from ap_platform.files.accounts import ACCOUNT_COLUMNS, account_keys
from ap_platform.files.missing import MISSING
from ap_platform.files.tables import read_table
from ap_platform.inputs.panels import MOST_GROUPS
from ap_platform.model.dynamics.ode import Model, trajectory
from ap_platform.model.estimators.fit import Sample
from ap_platform.model.estimators.groups import GroupFit, fit_groups
from ap_platform.model.panel import Panel
from ap_platform.stages.estimates.networks import members_panel, number_members, papers_networks
from ap_platform.stages.posts.authors import attribute_file, matched_to_authors
from ap_platform.study.folder import Study

_LISTED = pa.schema({"id": pa.string(), "name": pa.string(), "group": pa.int64()})
_UPSTREAM = ["user_stances", "users", "authors", "edges"]


def _named_members(db: Connection, study: Study, column: str) -> tuple[list[str], str]:
    users = study.settings.users
    renamed = {str(key): name for key, name in users.columns.items() if key in ACCOUNT_COLUMNS}
    table = read_table(
        attribute_file(study)[0],
        {"party": []},
        ACCOUNT_COLUMNS,
        renamed | {"party": column},
        users.encoding,
    )
    parties = table.texts("party")
    names = study.settings.groups.names or sorted(set(parties) - set(MISSING))
    if not 2 <= len(names) <= MOST_GROUPS:
        raise UserError(
            f"groups.column gives {len(names)} groups, where 2 to {MOST_GROUPS} are needed."
        )
    listed = [
        {"id": user_id, "name": name, "group": names.index(party)}
        for (user_id, name), party in zip(account_keys(table), parties, strict=True)
        if party in names
    ]
    db.register("listed", pa.Table.from_pylist(listed, _LISTED))
    return (
        names,
        f'select user_id, "group", true as is_partisan from ({matched_to_authors("listed")})',
    )


def _cut_members(study: Study) -> tuple[list[str], str]:
    groups = study.settings.groups
    passed = " + ".join(f"(ideology_score > {cut})::int" for cut in groups.cuts)
    return groups.cut_names, f'select user_id, {passed} as "group", is_partisan from users'


def _path(fit: GroupFit, panel: Panel, names: list[str]) -> Iterator[dict[str, Any]]:
    """From the first interval in which every group has a stance."""
    for interval in () if np.isnan(fit.values).any() else np.unique(panel.interval):
        present = panel.subset(panel.interval == interval)
        if (sizes := np.bincount(present.group, minlength=len(names))).all():
            model = Model(fit.emotions, fit.inertia, sizes / sizes.sum())
            shares = trajectory(model, np.bincount(present.group, present.stance) / sizes).shares
            for (time, group), share in np.ndenumerate(shares):
                yield {
                    "party": names[group],
                    "n_start_users": sizes[group],
                    "time": time,
                    "share": share,
                }
            return


@stage(
    outputs=["group_parameters", "group_trajectories"],
    upstream=_UPSTREAM,
    inputs=lambda study: attribute_file(study) if study.settings.groups.column else [],
    settings=lambda s: (s.groups, s.network, s.users, list(s.issues)),
    upstream_in_use=lambda s: _UPSTREAM * bool(s.groups.column or s.groups.cuts),
)
def group_parameters(study: Study) -> None:
    """The matrix of emotions A and the inertias δ, for the study's own groups."""
    settings, entries, points = study.settings, [], []
    if settings.groups.column or settings.groups.cuts:
        with reading(study, *_UPSTREAM) as db:
            column = settings.groups.column
            names, members = _named_members(db, study, column) if column else _cut_members(study)
            number_members(db, members)
            networks = papers_networks(db, study)
            for issue in settings.issues:
                panel = members_panel(db, issue)
                for kind, network in networks.items():
                    cells, _ = Sample(panel, network, "degree", settings.panel.neighbours).cells()
                    fit, labels = (
                        fit_groups(cells, n_groups=len(names)),
                        {"issue": issue, "network": kind},
                    )
                    entries += [labels | row for row in fit.as_rows(names)]
                    points += [labels | row for row in _path(fit, panel, names)]
    write_rows(study, "group_parameters", entries)
    write_rows(study, "group_trajectories", points)
