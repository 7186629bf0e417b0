-- Exposures are signed toward the stance that the user did not hold.
with signed as (
    select
        egos.*,
        exposures.exposure,
        (1 - 2 * egos.stance) * exposures.in_exposure as x_in,
        (1 - 2 * egos.stance) * exposures.out_exposure as x_out
    from {{ ref('int_egos') }} as egos
    inner join {{ ref('exposures') }} as exposures
        using (issue, population, "interval", ideology_group, stance, n_favor, n_against)
),

-- A null state is the nation, which also holds the users whose state is unknown.
areas as (
    select * replace (null as state) from signed
    union all
    select * from signed
    where state is not null
)

select
    issue,
    population,
    exposure,
    state,
    "interval",
    ideology_group,
    stance,
    x_in,
    x_out,
    cast(sum(switches) as bigint) as switches,
    cast(sum(trials) as bigint) as trials
from areas
group by all
