{{ config(meta={'dagster': {'ref': {'name': 'transition_cells'}}}) }}

select *
from {{ ref('transition_cells') }}
where not coalesce(switches between 0 and trials and abs(x_in) <= 1 and abs(x_out) <= 1, false)
