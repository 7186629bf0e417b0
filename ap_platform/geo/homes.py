"""One home for each user. SQL gathers and votes; Python reads each string."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

from ap_platform.files.atomic import remove, replacing
from ap_platform.files.digests import digest
from ap_platform.geo.evidence import TRUST, Evidence, resolve
from ap_platform.geo.place import Place
from ap_platform.sql import parquet_scan

SHARD_STRINGS = 50_000
_RESOLVED = pa.schema([("key", pa.uint64()), *((name, pa.string()) for name in Place._fields)])
_VALUES = {
    "coordinates": "latitude || ',' || longitude, null::text, null::text",
    "place": "place_name, place_type, place_country",
    "profile": "profile_location, null::text, null::text",
    "bio": "bio, null::text, null::text",
}
# Days are bits, 64 to a number, which takes far less memory than a row for each.
_SIGHTINGS = """
select user_id, '{kind}' as kind, value, place_type, place_country, day // 64 as stretch,
    bit_or(1::ubigint << (day % 64)::ubigint) as days
from (select user_id, created_at::date - date '1970-01-01', {values} from tweets)
    as seen (user_id, day, value, place_type, place_country)
where value is not null group by all
"""
_EVIDENCE = """
create or replace temp table evidence as
select *, md5_number_lower(concat_ws(chr(31), kind, value, place_type, place_country)) as key
from (
    select user_id, kind, value, place_type, place_country, sum(bit_count(days))::bigint as n_days
    from (select * replace (bit_or(days) as days) from sightings group by all)
    group by all
)
"""
# Each day that a piece of evidence is seen is one vote, so a burst of tweets on a trip counts once.
# A kind of evidence decides only by a majority; a county, only by a majority within its state.
_HOMES = """
with votes as (
    select user_id, kind, value, n_days, status, state, county_fips,
        list_position({trust}, kind) as distrust
    from evidence join {resolved} using (key) where status != 'unknown'
),
areas as (
    select user_id, distrust, kind, status, state, sum(n_days) as n_days,
        arg_max((value, county_fips), (n_days, value)) as strongest,
        status = 'us' and state is null as is_vague
    from votes group by all
),
winners as (
    select * from areas
    qualify n_days > sum(n_days) over (partition by user_id, distrust, is_vague) / 2
),
homes as (
    select * from winners
    qualify row_number() over (partition by user_id order by is_vague, distrust) = 1
),
home_counties as (
    select user_id, county_fips
    from (
        select user_id, distrust, county_fips, sum(n_days) as n_days
        from votes semi join homes using (user_id, state) where county_fips is not null
        group by user_id, distrust, county_fips
        qualify sum(n_days) > sum(sum(n_days)) over (partition by user_id, distrust) / 2
    )
    qualify row_number() over (partition by user_id order by distrust) = 1
)
select user_id, state, county_fips, status as location_status, kind as location_method,
    strongest[1] as location_evidence
from homes left join home_counties using (user_id)
"""


@dataclass(frozen=True)
class Shard:
    """Evidence waits in `pending`; its places appear in the folder above it."""

    pending: Path
    backend: str


def resolve_shard(shard: Shard) -> None:
    keys, *columns = pq.ParquetFile(shard.pending).read().to_pydict().values()
    places = resolve([Evidence(*row) for row in zip(*columns, strict=True)], shard.backend)
    with replacing(shard.pending.parent.parent / shard.pending.name) as temporary:
        pq.write_table(pa.table([keys, *zip(*places, strict=True)], _RESOLVED), temporary)


def sightings(backend: str, use_bio: bool) -> str:
    """The query for the days on which each user in `tweets` showed each piece of evidence."""
    kinds = [kind for kind in TRUST[backend] if use_bio or kind != "bio"]
    return " union all ".join(_SIGHTINGS.format(kind=k, values=_VALUES[k]) for k in kinds)


def find_homes(
    db: duckdb.DuckDBPyConnection,
    cache: Path,
    backend: str,
    run_shards: Callable[[Sequence[Shard]], None],
) -> str:
    """The query for the homes of the users in `sightings`. No string in `cache` is read again."""
    db.execute(_EVIDENCE)
    remove(cache / "pending")
    (cache / "pending").mkdir(parents=True)
    with replacing(cache / "empty.parquet") as temporary:
        pq.write_table(_RESOLVED.empty_table(), temporary)
    unread = f"""
        select distinct key, kind, value, place_type, place_country
        from evidence anti join {parquet_scan(sorted(cache.glob("*.parquet")))} using (key)
        order by key -- Or each thread would give a shard, however few the strings.
    """
    shards = []
    for batch in db.sql(unread).to_arrow_reader(SHARD_STRINGS):
        shards.append(
            Shard(cache / "pending" / f"{digest(batch['key'].to_pylist())}.parquet", backend)
        )
        pq.write_table(pa.Table.from_batches([batch]), shards[-1].pending)
    run_shards(shards)
    remove(cache / "pending")
    resolved = parquet_scan(sorted(cache.glob("*.parquet")))
    return _HOMES.format(trust=list(TRUST[backend]), resolved=resolved)
