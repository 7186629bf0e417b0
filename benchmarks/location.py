"""Real profile strings, 25 tweets a user: accuracy and speed beside Carmen."""

import tempfile
from pathlib import Path

import pandas as pd

from ap_platform.geo import carmen_backend
from ap_platform.geo.homes import find_homes, resolve_shard, sightings
from ap_platform.geo.profiles import locate_profile
from ap_platform.sql import connect
from benchmarks.common import real_data, timed

TWEETS_PER_USER = 25


def ours(tweets: pd.DataFrame) -> dict[int, str | None]:
    """In one process, and with the vote over each user's tweets."""

    def run_shards(shards: list) -> None:
        for shard in shards:
            resolve_shard(shard)

    with tempfile.TemporaryDirectory() as cache, connect(threads=1) as db:
        db.register("frame", tweets)
        db.execute(
            """create table tweets as select *, null::double as latitude, null::double as longitude,
            null::text as place_name, null::text as place_type, null::text as place_country
            from frame"""
        )
        db.execute(f"create view sightings as {sightings('builtin', False)}")
        homes = find_homes(db, Path(cache), "builtin", run_shards)
        return dict(db.execute(f"select user_id, state from ({homes})").fetchall())


def carmen(tweets: pd.DataFrame) -> dict[int, str | None]:
    """Tweet by tweet, as its documentation shows."""
    resolver, users = carmen_backend.carmen_resolver(), tweets.user_id.tolist()
    pairs = zip(users, tweets.profile_location.tolist(), strict=True)
    found = {user: resolver.resolve_tweet({"user": {"location": text}}) for user, text in pairs}
    return {
        user: carmen_backend.state_code(answer[1].state or "")
        for user, answer in found.items()
        if answer and answer[1].country == "United States"
    }


def main() -> None:
    users = pd.read_csv(real_data() / "geo/profile_locations.csv", keep_default_na=False)
    tweets = users.loc[users.index.repeat(TWEETS_PER_USER), ["location"]]
    tweets = tweets.rename(columns={"location": "profile_location"}).reset_index(names="user_id")
    tweets["created_at"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(tweets.index % 300, "D")
    print(f"Location: {len(users):,} users, {len(tweets):,} tweets")
    for name, load, locate in (
        ("ap-platform", lambda: locate_profile("Dayton"), ours),
        ("Carmen 2.0", carmen_backend.carmen_resolver, carmen),
    ):
        loading, _ = timed(load)
        seconds, states = timed(lambda locate=locate: locate(tweets))
        answers = users.index.to_series().map(states)
        print(f"  {name}: {len(tweets) / seconds:,.0f} tweets/s, after loading for {loading:.1f} s")
        national = users.index[users["sample"] == "national"]
        subsets = {"all": users.index, "national": national}
        subsets |= {f"{part}, odd rows": rows[rows % 2 == 1] for part, rows in subsets.items()}
        for part, rows in subsets.items():
            right, given = (answers[rows] == users.state[rows]).sum(), answers[rows].notna().sum()
            print(f"    {part:18} {right / len(rows):.1%} of rows, {right / given:.1%} of answers")


if __name__ == "__main__":
    main()
