with neighbours as (
    select
        issue,
        population,
        "interval",
        ideology_group,
        stance,
        n_favor,
        n_against,
        trials as n_users
    from {{ ref('int_egos') }}
    where (select settings.neighbours from {{ ref('stg_settings') }} as settings) = 'both'
    union all
    select
        issue,
        population,
        "interval",
        ideology_group,
        stance,
        n_favor,
        n_against,
        n_users
    from {{ ref('int_stance_holders') }}
    where (select settings.neighbours from {{ ref('stg_settings') }} as settings) = 'current'
)

select
    issue,
    population,
    "interval",
    ideology_group,
    cast(sum(n_users) as bigint) as n_users,
    cast(sum(n_users * (2 * stance - 1)) as bigint) as net_users,
    cast(sum(n_users * (n_favor + n_against)) as bigint) as n_tweets,
    cast(sum(n_users * (n_favor - n_against)) as bigint) as net_tweets
from neighbours
group by all
