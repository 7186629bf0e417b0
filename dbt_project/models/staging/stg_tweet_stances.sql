select
    issue,
    user_id,
    created_at,
    is_retweet,
    takes_side,
    stance as tweet_stance
from {{ source('study', 'tweet_stances') }}
