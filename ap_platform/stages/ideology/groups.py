"""Each user's group, from the best source that has one."""

from ap_platform.engine.stage import stage
from ap_platform.engine.store import reading, write_query, write_rows
from ap_platform.study.folder import Study

_SOURCES = ["ideal_points", "user_attributes", "community_groups"]


@stage(settings=lambda settings: settings.camps.names)
def camps(study: Study) -> None:
    """What the study calls its two groups."""
    names = study.settings.camps.names.items()
    write_rows(study, "camps", [{"ideology_group": group, "camp": name} for group, name in names])


@stage(upstream=_SOURCES)
def labelled_users(study: Study) -> None:
    """The groups that need no text: a known label, a flair, an ideal point, or else a community."""
    query = """
        select user_id, ideology_score, ideology_score_se,
            coalesce(known_group, by_flair, case when ideology_score > 0 then 'red'
                when ideology_score <= 0 then 'blue' end, by_community) as ideology_group,
            case when known_group is not null then 'known'
                when by_flair is not null then 'flair'
                when ideology_score is not null then 'ideal_point'
                when by_community is not null then 'community' end as ideology_source,
            ideal_points.user_id is not null as is_partisan
        from ideal_points full join user_attributes using (user_id)
        full join community_groups using (user_id)
    """
    with reading(study, *_SOURCES) as db:
        write_query(db, study, "labelled_users", query)


@stage(
    upstream=["labelled_users", "text_ideology"],
    settings=lambda settings: settings.ideology.text.min_confidence,
)
def user_ideology(study: Study) -> dict[str, int]:
    """Each user's group. Known labels beat ideal points, which beat text."""
    is_sure = f"greatest(p_red, 1 - p_red) >= {study.settings.ideology.text.min_confidence}"
    query = f"""
        select * replace (
            coalesce(ideology_group, case when {is_sure} then if(p_red > 0.5, 'red', 'blue') end)
                as ideology_group,
            coalesce(ideology_source, case when {is_sure} then 'text' end) as ideology_source
        )
        from labelled_users full join text_ideology using (user_id)
    """
    with reading(study, "labelled_users", "text_ideology") as db:
        write_query(db, study, "user_ideology", query)
        counts = """select 'users by ' || coalesce(ideology_source, 'nothing'), count(*)
            from user_ideology group by 1"""
        return dict(db.execute(counts).fetchall())
