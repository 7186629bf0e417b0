"""Which other accounts join a study's listed ones, as elites with no score."""

_LEAST_AUDIENCE, _LEAST_Z, _LEAST_LEAN, _MOST_ADMITTED = 5, 2, 0.2, 2000


def admitted(ties: str, anchors: str) -> str:
    """SQL for the accounts whose audience leans to one camp by more than chance.

    `ties` has `user_id` and `elite_id`, each pair once, and `anchors` has `elite_id` and `phi`.
    Popularity alone would let sport or music set the axis, and give their fans a camp.
    """
    return f"""
        with leanings as (
            select user_id, avg(phi) as lean from {ties} join {anchors} using (elite_id)
            group by user_id
        ),
        standardised as (
            select user_id, (lean - avg(lean) over ()) / nullif(stddev_pop(lean) over (), 0) as z
            from leanings
        )
        select elite_id from {ties} join standardised using (user_id)
        anti join {anchors} using (elite_id) group by elite_id
        having count(*) >= {_LEAST_AUDIENCE} and abs(sum(z)) >= {_LEAST_Z} * sqrt(count(*))
            and abs(avg(z)) >= {_LEAST_LEAN}
        order by count(*) desc, elite_id limit {_MOST_ADMITTED}
    """
