with period as (
    select
        start_date,
        interval_days,
        coalesce(
            end_date,
            (select max(activity.tweet_date) + 1 from {{ ref('stg_daily_activity') }} as activity)
        ) as end_date
    from {{ ref('stg_settings') }}
),

numbered as (
    select
        *,
        cast(unnest(range(0, end_date - start_date, interval_days)) as integer) as days_in
    from period
)

select
    cast(days_in // interval_days as bigint) as "interval",
    start_date + days_in as interval_start,
    least(start_date + days_in + interval_days, end_date) as interval_end,
    start_date + days_in + interval_days > end_date as is_partial
from numbered
