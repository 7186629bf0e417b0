"""The same people on each platform, and several platforms in one study."""

import random
from datetime import UTC, datetime

import pytest

from ap_platform.actions.upkeep import forget_users
from ap_platform.errors import UserError
from ap_platform.stages.posts import authors, issues, tweets
from ap_platform.stages.users import edges
from ap_platform.study.folder import Study
from helpers import built_rows, cli, query, status, with_parsed_project, write_csv, write_lines
from platform_files import (
    FOLLOW,
    REPOST,
    SECONDS,
    account,
    captured,
    comment,
    commit,
    event,
    facet,
    toot,
    uri,
)

SETTINGS = """study = { start = 2024-03-01, interval_days = 7 }
posts = [{ path = "posts" }]
issues.masks.keywords = ["mask*"]
users.attributes = "users.csv"
ideology.text.kind = "none"
stance = { kind = "ngrams", labels = "labels.csv" }
"""
WORDING = {"favor": "masks are good", "against": "masks are awful", "neutral": "masks, where"}
LINK = "https://example.org/masks"


def on_each_platform(number, name, seconds, words, other):
    """One post, with a mention and a link that hold a keyword."""
    when = datetime.fromtimestamp(seconds, UTC)
    sky = f"@{other}.masks.test {words} example.org/ma..."
    facets = [
        facet(sky, f"@{other}.masks.test", did=f"did:plc:{other}"),
        facet(sky, "example.org/ma...", uri=LINK),
    ]
    html = (
        f'<p><a href="https://masks.test/@{other}">@{other}</a> {words} <a href="{LINK}">e.org</a>'
    )
    server, created_at = ["masks.test"] * 2, when.strftime("%a %b %d %H:%M:%S +0000 %Y")
    return [
        captured(number, name, f"@{other} {words} {LINK}", {"created_at": created_at}),
        commit(name, number, text=sky, facets=facets, createdAt=when.isoformat()),
        toot(
            number,
            name,
            html,
            *server,
            created_at=when.isoformat(),
            mentions=[account(other, *server)],
        ),
        comment(number, name, f"&gt; masks\n\nu/{other} {words} {LINK}", created_utc=seconds),
    ]


def ids_of(name):
    return [str(sum(name.encode())), f"did:plc:{name}", f"{name}@masks.test", f"reddit:{name}"]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "posts").mkdir()
    (tmp_path / "study.toml").write_text(SETTINGS)
    write_csv(tmp_path / "users.csv", "screen_name,party", [("al", "D"), ("u/bo", "R")])
    return tmp_path


def build(folder, *stages):
    for stage in (tweets.tweets, *stages):
        stage.build(Study.open(folder))


def write_people(folder, n_people, n_weeks):
    """Returns each id's person."""
    rng, names = (
        random.Random(0),
        [f"user{chr(97 + n % 26) * (1 + n // 26)}" for n in range(n_people)],
    )
    posts = [
        on_each_platform(
            week * n_people + n,
            name,
            SECONDS + week * 7 * 86_400,
            rng.choice([*WORDING.values(), "nice weather"]),
            rng.choice(names),
        )
        for week in range(n_weeks)
        for n, name in enumerate(names)
    ]
    for n, records in enumerate(zip(*posts, strict=True)):
        write_lines(folder / "posts" / str(n), *records)
    parties = [(each, "DR"[n % 2]) for n, name in enumerate(names) for each in ids_of(name)]
    write_csv(folder / "users.csv", "user_id,party", parties)
    return {each: (at, name) for name in names for at, each in enumerate(ids_of(name))}


def assert_alike(people, rows):
    """`rows` are a user's id and what must be the same on the four platforms."""
    found = [
        sorted((people[u][1], *rest) for u, *rest in rows if people[u][0] == at) for at in range(4)
    ]
    assert found[0] and found.count(found[0]) == 4


def test_the_same_people_have_the_same_texts_to_classify_and_ties(folder):
    people = write_people(folder, 6, 3)
    build(folder, issues.issue_tweets, authors.authors, edges.edges)
    on_issue = built_rows(folder, "issue_tweets")
    assert 0 < len(on_issue) < 4 * 6 * 3 and len({row["text_key"] for row in on_issue}) == 3
    assert_alike(people, [(r["user_id"], r["created_at"], r["text_key"]) for r in on_issue])
    ties = built_rows(folder, "edges")
    assert all(people[tie["source"]][0] == people[tie["target"]][0] for tie in ties)
    assert_alike(people, [(t["source"], people[t["target"]][1], t["since"]) for t in ties])


@pytest.mark.slow
def test_the_same_people_give_the_same_panel(folder, dbt_project):
    people = write_people(with_parsed_project(folder, dbt_project), 26, 6)
    labels = [
        (f"@user {words} {n}", stance) for stance, words in WORDING.items() for n in range(40)
    ]
    write_csv(folder / "labels.csv", "text,stance", labels)
    assert (result := cli("run", folder)).status == 0, result.err
    panel = query(folder, 'select user_id, "interval", ideology_group, stance from user_stances')
    assert_alike(people, [tuple(row.values()) for row in panel])
    assert len(query(folder, "select distinct platform from tweet_stances")) == 4


def test_later_files_give_a_repost_its_text_a_reply_its_parent_and_undo_a_follow(folder):
    def on_issue_and_ties():
        build(folder, issues.issue_tweets, authors.authors, edges.edges)
        ties = {(t["source"], t["target"], t["since"]) for t in built_rows(folder, "edges")}
        return sorted(row["user_id"] for row in built_rows(folder, "issue_tweets")), ties

    follow = {"subject": "did:plc:cy", "createdAt": "2024-03-16T00:00:00Z"}
    write_lines(
        folder / "posts" / "a",
        commit("bo", 1, REPOST, subject={"uri": uri("al", 1)}),
        commit("bo", 2, FOLLOW, **follow),
        commit("cy", 1, text="hello"),
        comment("b", "Bo", "a reply", parent_id="t1_a"),
    )
    assert on_issue_and_ties() == ([], {("did:plc:bo", "did:plc:cy", 2)})
    later = [
        commit("al", 1, text="masks"),
        commit("bo", 2, FOLLOW, "delete"),
        comment("a", "Al", "hi"),
    ]
    write_lines(folder / "posts" / "b", *later)
    ties = {("did:plc:bo", "did:plc:al", 0), ("reddit:bo", "reddit:al", 0)}
    assert on_issue_and_ties() == (["did:plc:al", "did:plc:bo"], ties)


def test_a_name_on_two_platforms_is_two_people_and_each_can_be_forgotten(folder):
    posts = [
        on_each_platform(n, *each)
        for n, each in enumerate([("al", SECONDS, "hi", "bo"), ("bo", SECONDS, "hi", "al")])
    ]
    others = [
        event("al", "identity", {"handle": "al.masks.test"}),
        commit("bo", 2, FOLLOW, subject="did:plc:al"),
        status(9, "unrelated"),
    ]
    write_lines(folder / "posts" / "a", *posts[0], *posts[1], *others)
    build(folder, authors.authors, authors.user_attributes)
    known = {row["user_id"] for row in built_rows(folder, "user_attributes")}
    assert known == {ids_of("al")[0], "reddit:bo"} and len(built_rows(folder, "follows")) == 1

    with pytest.raises(UserError, match="Write @al or u/al"):
        forget_users(Study.open(folder), ["al"])
    forget_users(Study.open(folder), ["u/Al", "al.masks.test", "https://masks.test/@al"])
    build(folder)
    left = built_rows(folder, "tweets")
    assert {row["user_id"] for row in left} == {"901", ids_of("al")[0], *ids_of("bo")}
    texts = {
        row["platform"]: row["text"].split()[0] for row in left if row["user_id"] in ids_of("bo")
    }
    assert texts == {"twitter": "@al", "bluesky": "@user", "mastodon": "@user", "reddit": "@user"}
    assert not built_rows(folder, "follows") and "did:plc:al" not in repr(left)


def test_posts_and_tweets_are_one_list(folder):
    (folder / "study.toml").write_text(SETTINGS + 'tweets = { path = "old" }\n')
    assert [entry.path for entry in Study.open(folder).settings.tweets] == ["old", "posts"]
