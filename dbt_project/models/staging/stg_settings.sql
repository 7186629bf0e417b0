select
    start_date,
    end_date,
    cast(interval_days as integer) as interval_days,
    include_retweets,
    neighbours
from {{ source('study', 'study_settings') }}
