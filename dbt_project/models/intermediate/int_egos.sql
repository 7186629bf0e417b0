with alike as (
    select
        issue,
        is_partisan,
        state,
        "interval",
        ideology_group,
        stance,
        n_favor,
        n_against,
        count(*) filter (where has_switched) as switches,
        count(*) as trials
    from {{ ref('transitions') }}
    group by all
)

{{ for_each_population('alike') }}
