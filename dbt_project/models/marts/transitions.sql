select
    earlier.*,
    later.stance as next_stance,
    later.n_favor + later.n_against as next_n_tweets,
    later.stance != earlier.stance as has_switched
from {{ ref('user_stances') }} as earlier
inner join {{ ref('user_stances') }} as later
    on
        earlier.issue = later.issue
        and earlier.user_id = later.user_id
        and earlier."interval" + 1 = later."interval"
where earlier.ideology_group is not null
