{# Half-open intervals, counted from `start`. time_bucket has an origin of its own. #}
{% macro interval_of(moment, start, days) -%}
    ((cast({{ moment }} as date) - {{ start }}) // {{ days }})
{%- endmacro %}

{# The mean stance must be above one half, so a tie is 0. #}
{% macro stance_of(n_favor, n_against) -%}
    cast({{ n_favor }} > {{ n_against }} as integer)
{%- endmacro %}

{# Partisans count twice: among all users, and on their own. #}
{% macro for_each_population(relation) -%}
select
    unnest(case when is_partisan then ['all', 'partisans'] else ['all'] end) as population,
    * exclude (is_partisan)
from {{ relation }}
{%- endmacro %}
