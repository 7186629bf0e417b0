select
    holders.issue,
    holders.population,
    holders."interval",
    intervals.interval_start,
    intervals.is_partial,
    holders.ideology_group,
    cast(sum(holders.n_users) as bigint) as n_users,
    sum(holders.n_users * holders.stance) / sum(holders.n_users) as share_favor
from {{ ref('int_stance_holders') }} as holders
inner join {{ ref('intervals') }} as intervals using ("interval")
group by all
