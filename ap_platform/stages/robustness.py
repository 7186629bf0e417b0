"""Refit under other choices. No tweet is classified again."""

import numpy as np

from ap_platform.model.fitting import estimate
from ap_platform.model.variants import Opinions, Variant, variants
from ap_platform.pipeline.stage import stage
from ap_platform.pipeline.store import Connection, reading, write_rows
from ap_platform.stages.fits import FIT_COLUMNS, POPULATIONS
from ap_platform.study.folder import Study

# Each tweet is one number, which takes little room and sorts quickly.
_USER, _DAY = 24, 4  # The bits at which they start. Below them are four flags.
_OPINIONS = f"""
    select (number << {_USER}) + ((created_at::date - $start) << {_DAY})
        + 8 * (stance = 'favor')::int + 4 * is_retweet::int
        + 2 * (ideology_group = 'red')::int + is_partisan::int as packed
    from tweet_stances join numbered using (user_id)
    where issue = $issue and stance != 'neutral' and created_at >= $start
"""
_NUMBERED = """
    create table numbered as
    select user_id, ideology_group, is_partisan,
        row_number() over (order by md5_number_lower(user_id), user_id) as number
    from users where ideology_group is not null
"""


def _opinions(db: Connection, study: Study, issue: str) -> Opinions:
    found = db.execute(_OPINIONS, {"start": study.settings.study.start, "issue": issue})
    packed = np.asarray(found.fetchnumpy()["packed"])
    packed.sort()
    flags = packed.astype(np.int8)
    return Opinions(
        user=(packed >> _USER).astype(np.int32),
        day=((packed & (1 << _USER) - 1) >> _DAY).astype(np.int32),
        spin=2 * (flags >> 3 & 1) - 1,
        is_retweet=flags & 4 > 0,
        group=flags >> 1 & 1,
        is_partisan=flags & 1 > 0,
    )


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
            db.execute(_NUMBERED)
            tweets = _opinions(db, study, issue)
        for name, variant in variants(own).items():
            for population, panel in zip(POPULATIONS, variant.panels(tweets), strict=True):
                fit = estimate(panel, neighbours=settings.panel.neighbours)
                labels = {"issue": issue, "population": population, "variant": name}
                fits.append(labels | {"interval_days": variant.interval_days} | fit.as_row())
    columns = f"issue:text population:text variant:text interval_days:int {FIT_COLUMNS}"
    write_rows(study, "robustness", fits, columns)
