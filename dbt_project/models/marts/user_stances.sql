with tallies as (
    select
        tweets.issue,
        tweets.user_id,
        {{ interval_of('tweets.created_at', 'settings.start_date', 'settings.interval_days') }}
            as "interval",
        count(*) filter (where tweets.tweet_stance = 'favor') as n_favor,
        count(*) filter (where tweets.tweet_stance = 'against') as n_against
    from {{ ref('stg_tweet_stances') }} as tweets
    cross join {{ ref('stg_settings') }} as settings
    where tweets.takes_side and (settings.include_retweets or not tweets.is_retweet)
    group by all
)

select
    tallies.*,
    {{ stance_of('tallies.n_favor', 'tallies.n_against') }} as stance,
    users.ideology_group,
    users.is_partisan,
    users.state
from tallies
inner join {{ ref('stg_users') }} as users using (user_id)
