"""Each kind of check fails on bad data."""

import pytest

from ap_platform.checks.registry import all_checks
from ap_platform.engine.store import reading, write_query
from ap_platform.errors import UserError
from ap_platform.files.atomic import remove
from ap_platform.sql import connect
from ap_platform.stages import stamps_of
from ap_platform.study.folder import Study
from helpers import cli


def spoil(folder, table, change):
    """Change a built table as a faulty stage would have."""
    study = Study.open(folder)
    with reading(study, table) as db:
        db.execute(f"create table spoilt as select * replace ({change}) from {table}")
        remove(study.table(table))
        write_query(db, study, table, "from spoilt")
    stamps = stamps_of(study)
    stamps.record(stamps.maker[table], {})
    return stamps


def verdict(name, stamps):
    return next(check for check in all_checks([]) if check.name == name).verdict(stamps)


@pytest.mark.parametrize(
    ("check", "table", "change", "words"),
    [
        ("locations_are_states", "user_locations", "'XX' as state", "7000000"),
        ("stances_are_probable", "tweet_stances", "p_favor + 0.5 as p_favor", "p_total"),
        ("groups_have_a_source", "user_ideology", "null::text as ideology_source", "7000000"),
        ("estimates_are_finite", "parameters", "'inf'::double as alpha", "/all/"),
        ("stance_f1", "classifier_metrics", "0.4 as macro_f1", "masking 0.40"),
        (
            "neutral_share",
            "tweet_stances",
            "if(created_at >= '2020-12-31', 'neutral', stance) as stance",
            "interval 23",
        ),
    ],
)
def test_a_check_fails_and_says_where(small_study, check, table, change, words):
    assert verdict(check, stamps_of(Study.open(small_study))).status == "passed"
    found = verdict(check, spoil(small_study, table, change))
    assert found.status == "failed" and words in found.detail


def test_a_collapse_in_volume_warns(small_study):
    study = Study.open(small_study)
    with connect(study.build_database) as db:
        db.execute('update interval_coverage set n_tweets = n_tweets // 10 where "interval" = 22')
    (study.work / "checks" / "volume.json").unlink()
    assert "from 2020-12-16, volume fell to" in verdict("volume", stamps_of(study)).detail


@pytest.mark.slow
def test_a_failed_blocking_check_names_the_row_and_stops_publication(small_study):
    before = (small_study / "warehouse.duckdb").read_bytes()
    (small_study / "tweets" / "old.csv").write_text(
        "tweet_id,user_id,created_at,text\n77,5,2020-03-01T10:00:00Z,masks work\n"
    )
    stamps = stamps_of(Study.open(small_study))
    stamps.build(stamps.maker["tweets"])
    with reading(stamps.study) as db:
        for part in stamps.study.work.glob("ingest/*.tweets.parquet"):
            table = db.read_parquet(str(part).replace("[", "[[]")).to_arrow_table()
            if table.num_rows == 1:
                db.from_arrow(table).project("* replace (95.0::double as latitude)").write_parquet(
                    str(part)
                )
    assert (
        "tweets.latitude" in (detail := verdict("tweets_are_whole", stamps).detail)
        and "77" in detail
    )
    assert "77" in cli("run", small_study).refusal()
    with pytest.raises(UserError, match="Nothing was published"):
        stamps.build(stamps.maker["warehouse"])
    assert (small_study / "warehouse.duckdb").read_bytes() == before


def test_a_failed_dbt_test_stops_publication(small_study):
    before = (small_study / "warehouse.duckdb").read_bytes()
    stamps = spoil(small_study, "users", "replace(user_id, '7000000001', '7000000002') as user_id")
    message = cli("run", small_study).refusal()
    assert "Nothing was published" in message and "7000000002" in message
    assert stamps.study.warehouse.read_bytes() == before
