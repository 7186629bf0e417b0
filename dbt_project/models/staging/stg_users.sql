select
    user_id,
    state,
    ideology_group,
    is_partisan
from {{ source('study', 'users') }}
