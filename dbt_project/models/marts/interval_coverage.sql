with days as (
    select distinct tweet_date from {{ ref('stg_daily_activity') }}
),

covered as (
    select
        intervals."interval",
        count(days.tweet_date) as n_days_with_tweets
    from {{ ref('intervals') }} as intervals
    left join days
        on intervals.interval_start <= days.tweet_date and intervals.interval_end > days.tweet_date
    group by all
),

volumes as (
    select
        "interval",
        cast(sum(n_tweets) as bigint) as n_tweets,
        count(*) as n_users
    from {{ ref('tweet_counts') }}
    group by all
)

select
    intervals.*,
    intervals.interval_end - intervals.interval_start as n_days,
    covered.n_days_with_tweets,
    covered.n_days_with_tweets < intervals.interval_end - intervals.interval_start as has_gap,
    coalesce(volumes.n_tweets, 0) as n_tweets,
    coalesce(volumes.n_users, 0) as n_users
from {{ ref('intervals') }} as intervals
inner join covered using ("interval")
left join volumes using ("interval")
