"""Groups from the flairs that users wear, and the communities that they post in."""

import logging

import pyarrow as pa

from ap_platform.engine.by_batch import BatchedTable
from ap_platform.engine.stage import stage
from ap_platform.engine.store import reading, write_query, write_rows
from ap_platform.stages.ideology.documents import define_document_tweets
from ap_platform.study.folder import Study
from ap_platform.study.settings import Settings

_CLEAR_MAJORITY = 0.75
_SIGNS = r"""
    select user_id, 'flair' as kind, lower(trim(regexp_replace(flair, '\s+', ' ', 'g'))) as sign,
        count(*) as n
    from study_tweets where flair is not null group by all
    union all
    select user_id, 'community', community, count(*) from document_tweets
    where community is not null group by all
"""
_GROUPS = f"""
    with shares as (
        select user_id, kind, ideology_group,
            sum(n) / sum(sum(n)) over (partition by user_id, kind) as share
        from camp_signs join listed using (kind, sign) group by user_id, kind, ideology_group
    )
    select user_id, max(ideology_group) filter (kind = 'flair') as by_flair,
        max(ideology_group) filter (kind = 'community') as by_community
    from shares where share >= {_CLEAR_MAJORITY} group by user_id
"""
_ABSENT = """select kind, string_agg(sign, ', ' order by sign)
    from listed anti join camp_signs using (kind, sign) group by kind order by kind"""
log = logging.getLogger(__name__)


def _listed(settings: Settings) -> list[dict[str, str]]:
    return [
        {"kind": kind, "sign": sign, "ideology_group": group}
        for kind, key in (("flair", "flairs"), ("community", "communities"))
        for sign, group in {s.lower(): g for s, g in settings.camps.listed(key).items()}.items()
    ]


@stage(
    upstream=["tweets", "issue_tweets"],
    upstream_in_use=lambda settings: ["tweets", "issue_tweets"] if _listed(settings) else [],
    settings=lambda settings: (_listed(settings), settings.ideology.text.include_issue_tweets),
)
def community_groups(study: Study) -> None:
    """The camp that three quarters of a user's listed flairs, or communities, belong to."""
    if not (listed := _listed(study.settings)):
        write_rows(study, "community_groups", [])
        return
    with_issues = study.settings.ideology.text.include_issue_tweets
    with reading(study, "study_tweets", "issue_tweets") as db:
        define_document_tweets(db, with_issues)
        db.register("listed", pa.Table.from_pylist(listed))
        signs = BatchedTable("camp_signs", _SIGNS, ["study_tweets", "issue_tweets"], with_issues)
        signs.write(db, study)
        for kind, absent in db.execute(_ABSENT).fetchall():
            aside = " Posts on the issues do not count." * (kind == "community" and not with_issues)
            log.warning("camps: no post has the %s %s.%s", kind, absent, aside)
        write_query(db, study, "community_groups", _GROUPS)
