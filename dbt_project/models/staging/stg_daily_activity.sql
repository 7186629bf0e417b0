select
    user_id,
    day as tweet_date,
    n_tweets
from {{ source('study', 'daily_activity') }}
