{#
A file beside the sources, and a view of it. That takes half the time of writing a table.
dbt-duckdb's own `external` writes a table first, and then the file.
#}
{% materialization parquet, adapter='duckdb' %}
{% set file = "'../tables/" ~ this.identifier ~ ".parquet'" %}
{% set view = this.incorporate(type='view') %}
{% do drop_relation_if_exists(load_cached_relation(this)) %}
{% call statement('main') %}
copy ({{ sql }}) to {{ file }} (format parquet, write_bloom_filter false, use_tmp_file true);
create view {{ view }} as select * from read_parquet({{ file }})
{% endcall %}
{% do adapter.commit() %}
{{ return({'relations': [view]}) }}
{% endmaterialization %}
