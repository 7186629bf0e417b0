-- Beyond 15 tweets a majority is all but never wrong, so larger numbers share a row.
with moving as (
    select
        issue,
        is_partisan,
        "interval",
        ideology_group,
        stance,
        least(n_favor + n_against, 15) as n_tweets,
        next_stance,
        least(next_n_tweets, 15) as next_n_tweets,
        count(*) as n_users
    from {{ ref('transitions') }}
    group by all
),

egos as (
    {{ for_each_population('moving') }}
),

holders_less_egos as (
    select
        population,
        issue,
        "interval",
        ideology_group,
        stance,
        least(n_favor + n_against, 15) as n_tweets,
        n_users
    from {{ ref('int_stance_holders') }}
    union all
    select
        population,
        issue,
        "interval",
        ideology_group,
        stance,
        n_tweets,
        -n_users as n_users
    from egos
),

-- A next stance of -1 marks users who have none.
leaving as (
    select
        * exclude (n_users),
        -1 as next_stance,
        1 as next_n_tweets,
        cast(sum(n_users) as bigint) as n_users
    from holders_less_egos
    group by all
)

select * from egos
union all
select * from leaving
where n_users > 0
