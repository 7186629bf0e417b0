"""One home for each user."""

from ap_platform.geo.states import STATES
from ap_platform.pipeline.stage import stage
from ap_platform.pipeline.store import reading, write_query
from ap_platform.study.folder import Study


@stage("location", upstream=["tweets", "user_attributes"])
def user_locations(study: Study) -> None:
    """Each user's state, from known attributes or a profile that reads "City, ST"."""
    query = f"""
        with profiles as (
            select user_id, regexp_extract(profile_location, ', ([A-Z]{{2}})$', 1) as code
            from tweets
            where code in {tuple(STATES)}
            qualify row_number() over (partition by user_id order by created_at desc, code) = 1
        )
        select user_id, coalesce(state, code) as state, null::text as county_fips,
            case when state is not null then 'known' when code is not null then 'profile' end
                as location_method
        from profiles full join user_attributes using (user_id)
    """
    with reading(study, "tweets", "user_attributes") as db:
        write_query(db, study, "user_locations", query)
