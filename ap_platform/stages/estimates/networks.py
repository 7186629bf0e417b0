"""Case 1: the fits on the study's own network."""

from itertools import product

from ap_platform.engine.stage import stage
from ap_platform.engine.store import Connection, reading, write_rows
from ap_platform.model.estimators.registry import estimate
from ap_platform.model.network import Network
from ap_platform.model.panel import Panel
from ap_platform.sql import scalar
from ap_platform.stages.estimates.fits import POPULATIONS, USER_EXPOSURES, fit_row
from ap_platform.study.folder import Study

_TWO_PARTIES = """select *, (ideology_group = 'red')::int as "group" from users"""


def number_members(db: Connection, members: str = _TWO_PARTIES) -> None:
    """Define `members` from a query for `user_id`, `"group"` and `is_partisan`."""
    db.execute(
        f"""create table members as
        select *, row_number() over (order by user_id) - 1 as number
        from ({members}) semi join user_stances using (user_id) where "group" is not null"""
    )


def members_panel(db: Connection, issue: str, population: str = "all") -> Panel:
    query = """select number, "interval", "group", stance
        from user_stances join members using (user_id)
        where issue = ? and (members.is_partisan or ?) order by 1, 2"""
    found = db.execute(query, [issue, population == "all"]).fetchnumpy()
    return Panel.from_arrays(found["number"], found["interval"], found["group"], found["stance"])


def members_network(db: Connection, is_directed: bool) -> Network:
    query = """select own.number as source, other.number as target, since from edges
        join members own on own.user_id = edges.source
        join members other on other.user_id = edges.target"""
    source, target, since = db.execute(query).fetchnumpy().values()
    n_users = max(scalar(db, "select count(*) from members"), 1)
    return Network.from_edges(source, target, n_users, is_directed, since)


def papers_networks(db: Connection, study: Study) -> dict[str, Network | None]:
    """Case 2, and case 1 if the study names a network, by their names in `network` columns."""
    given = study.settings.network
    observed = {"observed": members_network(db, given.directed)} if given.is_observed else {}
    return {"complete": None, **observed}


@stage(
    upstream=["edges", "user_stances", "users"],
    settings=lambda settings: (settings.network, list(settings.issues)),
    upstream_in_use=lambda s: ["edges", *["user_stances", "users"] * s.network.is_observed],
)
def network_fits(study: Study) -> None:
    """α, β and δ with each ego's real neighbours. They are published in `parameters`."""
    fits, settings = [], study.settings
    if settings.network.is_observed:
        with reading(study, "edges", "user_stances", "users") as db:
            number_members(db)
            network = members_network(db, settings.network.directed)
            for issue, population in product(settings.issues, POPULATIONS):
                panel = members_panel(db, issue, population)
                for exposure in USER_EXPOSURES:
                    fit = estimate(
                        panel, network, exposure=exposure, neighbours=settings.panel.neighbours
                    )
                    fits.append(fit_row((issue, population, exposure, "observed", "plain"), fit))
    write_rows(study, "network_fits", fits)
