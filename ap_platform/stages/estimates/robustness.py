"""Refit under other choices. No tweet is classified again."""

import numpy as np

from ap_platform.engine.stage import stage
from ap_platform.engine.store import reading, write_rows
from ap_platform.model.estimators.registry import estimate
from ap_platform.model.variants import Opinions, Variant, variants
from ap_platform.stages.estimates.fits import POPULATIONS
from ap_platform.study.folder import Study

_OPINIONS = """
    with numbered as (
        select *, row_number() over (order by md5_number_lower(user_id), user_id) as number
        from users where ideology_group is not null
    )
    select number::int as user, (created_at::date - $start)::int as day,
        if(stance = 'favor', 1, -1)::tinyint as spin, is_retweet,
        (ideology_group = 'red')::tinyint as group, is_partisan
    from tweet_stances join numbered using (user_id)
    where issue = $issue and takes_side and created_at >= $start order by 1, 2
"""


@stage(
    upstream=["tweet_stances", "users"],
    settings=lambda s: (s.study.start, s.study.interval_days, s.panel, list(s.issues)),
)
def robustness(study: Study) -> None:
    """The national fits with other intervals, starts and tweets."""
    settings, fits = study.settings, []
    own = Variant(settings.study.interval_days, settings.panel.include_retweets)
    for issue in settings.issues:
        with reading(study, "tweet_stances", "users") as db:
            found = db.execute(_OPINIONS, {"start": settings.study.start, "issue": issue})
            tweets = Opinions(**{name: np.asarray(v) for name, v in found.fetchnumpy().items()})
        for name, variant in variants(own).items():
            for population, panel in zip(POPULATIONS, variant.panels(tweets), strict=True):
                fit = estimate(panel, neighbours=settings.panel.neighbours)
                labels = {"issue": issue, "population": population, "variant": name}
                fits.append(labels | {"interval_days": variant.interval_days} | fit.as_row())
    write_rows(study, "robustness", fits)
