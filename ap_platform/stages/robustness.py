"""Refit under other choices. No tweet is classified again."""

import numpy as np

from ap_platform.model.fitting import estimate
from ap_platform.model.variants import Opinions, Variant, variants
from ap_platform.pipeline.stage import stage
from ap_platform.pipeline.store import Connection, reading, write_rows
from ap_platform.stages.fits import FIT_COLUMNS, POPULATIONS
from ap_platform.study.folder import Study

_OPINIONS = """
    select "user", (created_at::date - $start)::int as day,
        if(stance = 'favor', 1, -1)::tinyint as spin, is_retweet,
        (ideology_group = 'red')::tinyint as "group", is_partisan
    from tweet_stances
    join (select *, md5_number_lower(user_id) as "user" from users) using (user_id)
    where issue = $issue and stance != 'neutral' and ideology_group is not null order by 1, 2
"""


def _opinions(db: Connection, study: Study, issue: str) -> Opinions:
    columns = db.execute(
        _OPINIONS, {"start": study.settings.study.start, "issue": issue}
    ).fetchnumpy()
    keys = np.asarray(columns.pop("user"))
    user = np.cumsum(keys != np.roll(keys, 1), dtype=np.int32)
    return Opinions(user, **{name: np.asarray(values) for name, values in columns.items()})


@stage(
    "estimates",
    upstream=["tweet_stances", "users"],
    settings=lambda s: (s.study.start, s.study.interval_days, s.panel, list(s.issues)),
)
def robustness(study: Study) -> None:
    """The national fits with other intervals, starts and tweets."""
    settings, fits = study.settings, []
    own = Variant(settings.study.interval_days, settings.panel.include_retweets)
    for issue in settings.issues:
        with reading(study, "tweet_stances", "users") as db:
            tweets = _opinions(db, study, issue)
        for name, variant in variants(own).items():
            for population, panel in zip(POPULATIONS, variant.panels(tweets), strict=True):
                fit = estimate(panel, neighbours=settings.panel.neighbours)
                labels = {"issue": issue, "population": population, "variant": name}
                fits.append(labels | {"interval_days": variant.interval_days} | fit.as_row())
    columns = f"issue:text population:text variant:text interval_days:int {FIT_COLUMNS}"
    write_rows(study, "robustness", fits, columns)
