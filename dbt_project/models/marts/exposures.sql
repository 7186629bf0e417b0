with egos as (
    select distinct
        issue,
        population,
        "interval",
        ideology_group,
        stance,
        n_favor,
        n_against
    from {{ ref('int_egos') }}
),

-- The user is never their own neighbour, so their own part comes off their group's totals.
others as (
    select
        egos.*,
        own.n_users - 1 as in_users,
        own.net_users - (2 * egos.stance - 1) as in_net_users,
        own.n_tweets - (egos.n_favor + egos.n_against) as in_tweets,
        own.net_tweets - (egos.n_favor - egos.n_against) as in_net_tweets,
        coalesce(other.n_users, 0) as out_users,
        coalesce(other.net_users, 0) as out_net_users,
        coalesce(other.n_tweets, 0) as out_tweets,
        coalesce(other.net_tweets, 0) as out_net_tweets
    from egos
    inner join {{ ref('int_neighbours') }} as own
        using (issue, population, "interval", ideology_group)
    left join {{ ref('int_neighbours') }} as other
        on
            egos.issue = other.issue
            and egos.population = other.population
            and egos."interval" = other."interval"
            and egos.ideology_group != other.ideology_group
),

defined as (
    select
        *,
        'degree' as exposure,
        in_net_users / (in_users + out_users) as in_exposure,
        out_net_users / (in_users + out_users) as out_exposure
    from others
    union all
    select
        *,
        'fraction' as exposure,
        in_net_users / greatest(in_users, 1) as in_exposure,
        out_net_users / greatest(out_users, 1) as out_exposure
    from others
    union all
    select
        *,
        'tweets' as exposure,
        in_net_tweets / (in_tweets + out_tweets) as in_exposure,
        out_net_tweets / (in_tweets + out_tweets) as out_exposure
    from others
)

select
    issue,
    population,
    exposure,
    "interval",
    ideology_group,
    stance,
    n_favor,
    n_against,
    in_exposure,
    out_exposure
from defined
where in_users + out_users > 0
