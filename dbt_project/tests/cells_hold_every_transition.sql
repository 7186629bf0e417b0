{{ config(meta={'dagster': {'ref': {'name': 'transition_cells'}}}) }}

with expected as (
    select
        issue,
        "interval",
        count(*) as n_transitions
    from {{ ref('transitions') }}
    group by all
),

found as (
    select
        issue,
        "interval",
        sum(trials) as trials
    from {{ ref('transition_cells') }}
    where population = 'all' and exposure = 'degree' and state is null
    group by all
)

-- A user who is alone in an interval has no neighbours, and so no cell.
select expected.*
from expected
left join found using (issue, "interval")
where expected.n_transitions > 1 and expected.n_transitions is distinct from found.trials
