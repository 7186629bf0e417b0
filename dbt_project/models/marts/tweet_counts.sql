select
    activity.user_id,
    {{ interval_of('activity.tweet_date', 'settings.start_date', 'settings.interval_days') }}
        as "interval",
    cast(sum(activity.n_tweets) as bigint) as n_tweets
from {{ ref('stg_daily_activity') }} as activity
cross join {{ ref('stg_settings') }} as settings
group by all
