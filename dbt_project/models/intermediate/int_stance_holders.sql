with alike as (
    select
        issue,
        is_partisan,
        "interval",
        ideology_group,
        stance,
        n_favor,
        n_against,
        count(*) as n_users
    from {{ ref('user_stances') }}
    where ideology_group is not null
    group by all
)

{{ for_each_population('alike') }}
