"""`collect` against Bluesky's own server and directory. Run these with `make test-bluesky`."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import datetime, timedelta

import dagster as dg
import numpy as np
import pytest

from ap_platform import api
from ap_platform.collect.transport import Transport
from ap_platform.defs.definitions import definitions
from benchmarks.worlds import World, simulate
from collecting import collecting_study, events, files, holds, records
from helpers import cli, query, wait_for, with_parsed_project, write_csv
from reference_server import (
    FOLLOW,
    POST,
    PROFILE,
    follow,
    has_only_loopback,
    post,
    repost,
    running,
    write,
)

pytestmark = pytest.mark.bluesky
WORLD = World(
    alpha=2, beta=1.5, delta=0.5, n_users=60, n_intervals=60, degree=4, is_directed=True, spread=0.5
)
SAYS = {1: "the tram is a fine idea, build it", -1: "the tram is a waste, scrap it"}
STUDY = """
[study]
start = 2024-01-01
interval_days = 5
[issues.tram]
keywords = ["tram"]
[stance]
kind = "ngrams"
labels = "labels.csv"
[users]
attributes = "users.csv"
[refresh]
cron = "0 6 * * *"
"""
HIDDEN = {"$type": "com.atproto.label.defs#selfLabels", "values": [{"val": "!no-unauthenticated"}]}


@pytest.fixture(scope="module")
def server(tmp_path_factory, pytestconfig):
    if pytestconfig.option.markexpr != "bluesky" and not has_only_loopback():
        pytest.skip("needs a network of its own: run `make test-bluesky`")
    with running(tmp_path_factory.mktemp("server")) as started:
        yield started


@pytest.fixture
def study_of(server, tmp_path):
    def written(*names, **more):
        return collecting_study(tmp_path, names, server.directory, server.address, **more)

    return written


@pytest.fixture
def traffic(monkeypatch):
    """The method and the size of each reply, which pass through unchanged."""
    seen, send = [], Transport.handle_request

    def noted(transport, request):
        reply = send(transport, request)
        seen.append((request.url.path.rpartition(".")[2], len(reply.content)))
        return reply

    monkeypatch.setattr(Transport, "handle_request", noted)
    return seen


def sizes(traffic, method):
    return [size for name, size in traffic if name == method]


def key_of(record):
    return record["uri"].rpartition("/")[2]


def on_server(server, *accounts):
    return {uri: record for each in accounts for uri, record in server.records(each).items()}


@pytest.fixture(scope="module")
def planted(server):
    """Accounts whose posts follow the model, each on those whom it follows; and their groups."""
    run = simulate(WORLD, seed=0)
    accounts, groups = [server.account() for _ in range(WORLD.n_users)], []
    panel, ties = run.panel(), run.network.adjacency.toarray()
    for user, account in enumerate(accounts):
        own = panel.user == user
        days = (datetime(2024, 1, 3) + timedelta(5 * int(each)) for each in panel.interval[own])
        stances = zip(panel.stance[own], days, strict=True)
        account.apply(
            *(follow(accounts[other].did) for other in np.flatnonzero(ties[user])),
            *(post(SAYS[1 if stance else -1], f"{day.isoformat()}Z") for stance, day in stances),
        )
        groups.append((account.did, "DR"[panel.group[own][0]]))
    return accounts, groups, api.estimate(panel, run.network, estimator="within")


def test_only_what_is_new_is_fetched_and_deletions_apply(server, study_of, traffic):
    other = server.account()
    (original,) = other.apply(post("über 🚋\u2028and on"))
    account = server.account(*(post(f"older {n}") for n in range(300)), repost(original))
    regret, edited, tie = account.apply(post("a regret"), post("first wording"), follow(other.did))
    study = study_of(f"@{account.handle.upper()}", account.did, other.did)
    assert cli("collect", study).out == (
        "Accounts: 2 updated.\nNew: 303 posts, 1 reposts, 1 follows, 0 deletions.\n"
    )
    assert records(study) == on_server(server, account, other)
    assert [each["handle"] for each in events(study, "identity")] == [account.handle, other.handle]

    before, whole = files(study), sizes(traffic, "getRepo")[0]
    traffic.clear()
    assert api.collect(study)["unchanged"] == 2 and files(study) == before and len(traffic) == 4

    account.apply(post("backdated", "2020-01-01T00:00:00Z", "2222222222222"), post("the latest"))
    assert api.collect(study)["posts"] == 2 and before.items() < files(study).items()
    assert sum(sizes(traffic, "getRepo")) < whole / 10

    account.apply(
        write("delete", POST, key_of(regret)),
        write("delete", FOLLOW, key_of(tie)),
        post("older 7"),  # The server has this very record under another key.
    )
    counts = api.collect(study)
    assert (counts["posts"], counts["deletions"]) == (1, 2) and not holds(study, "a regret")
    account.apply(post("second wording", rkey=key_of(edited), action="update"))
    api.collect(study)
    assert records(study) == on_server(server, account, other)
    assert holds(study, "second wording") and not holds(study, "first wording")


def test_any_run_of_writes_leaves_what_the_server_has(server, study_of):
    rng, account, keys = np.random.default_rng(0), server.account(), []
    study = study_of(account.did)
    for _ in range(12):
        first = rng.integers(len(keys) + 1)
        gone = [keys.pop(first) for _ in keys[first : first + rng.integers(25)]]
        account.apply(*(write("delete", POST, key) for key in gone))
        texts = rng.integers(2000, size=rng.integers(40))
        keys += map(key_of, account.apply(*(post(f"text {n}") for n in texts)))
        api.collect(study)
        assert records(study) == server.records(account)


def test_a_repository_over_the_limit_is_paged(server, study_of, traffic):
    account = server.account()
    posts = account.apply(*(post(f"number {n}") for n in range(350)))
    study = study_of(account.handle, max_reply_mb=0.04)
    assert api.collect(study)["posts"] == 350 and len(sizes(traffic, "listRecords")) > 4
    account.apply(write("delete", POST, key_of(posts[5])), post("one more"))
    counts = api.collect(study)
    assert (counts["posts"], counts["deletions"]) == (1, 1)
    assert records(study) == server.records(account)


def test_accounts_that_withdraw_are_left_out_and_can_return(server, study_of):
    accounts = [server.account(post(f"words of {n}.")) for n in range(6)]
    shy, hiding, resting, banned, deleted, staying = accounts
    shy.apply(write("create", PROFILE, "self", labels=HIDDEN))
    study = study_of(*(each.handle for each in accounts))
    assert f"{shy.handle} is left out: it is hidden" in cli("collect", study).err
    assert records(study) == on_server(server, *accounts[1:])

    hiding.apply(write("create", PROFILE, "self", labels=HIDDEN))
    resting.call("server.deactivateAccount", deleteAfter="2999-01-01T00:00:00Z")
    subject = {"$type": "com.atproto.admin.defs#repoRef", "did": banned.did}
    server.as_admin("updateSubjectStatus", subject=subject, takedown={"applied": True})
    server.as_admin("deleteAccount", did=deleted.did)
    assert api.collect(study)["left out"] == 5 and records(study) == server.records(staying)
    assert [n for n in range(6) if holds(study, f"words of {n}.")] == [5]
    statuses = [each["status"] for each in events(study, "account")]
    assert statuses == ["deactivated", "takendown", "deleted"]

    hiding.apply(write("delete", PROFILE, "self"))
    resting.call("server.activateAccount")
    api.collect(study)
    assert records(study) == on_server(server, hiding, resting, staying)
    assert len(events(study, "account")) == 2
    assert api.collect(study_of(staying.did))["unlisted"] == 5 and not holds(study, resting.did)


def test_a_handle_stays_with_its_first_account(server, study_of):
    first, second = server.account(post("first")), server.account(post("second"))
    study = study_of(first.handle, "nobody.test", f"did:plc:{'a' * 24}")
    result = cli("collect", study)
    assert result.status == 0 and "1 updated, 2 unreachable" in result.out
    assert "nobody.test was not collected: collect.resolver knows no such handle" in result.err
    first.call("identity.updateHandle", handle="renamed.test")
    second.call("identity.updateHandle", handle=first.handle)
    api.collect(study)
    assert records(study) == server.records(first)
    assert events(study, "identity") == [{"did": first.did, "handle": "renamed.test"}]


def test_the_accounts_own_server_must_be_allowed(server, study_of):
    study = study_of(server.account(post("unread")).did, test_servers=[server.directory])
    result = cli("collect", study)
    assert "is not HTTPS" in result.err and "No account" in result.refusal() and not files(study)


def test_a_killed_collection_resumes_with_nothing_lost_or_doubled(server, planted, study_of):
    accounts = planted[0]
    study = study_of(*(each.handle for each in accounts))
    ledger = study / "collected" / ".ledger.sqlite"

    def n_saved():
        if not (ledger.exists() and ledger.stat().st_size):
            return 0
        with closing(sqlite3.connect(ledger, timeout=60)) as db:
            tables = db.execute("select 1 from sqlite_schema where name = 'accounts'").fetchall()
            return (tables and db.execute("select count(*) from accounts").fetchone()[0]) or 0

    for least in (5, 25):
        with subprocess.Popen([sys.executable, "-m", "ap_platform", "collect", study]) as process:
            wait_for(lambda least=least: n_saved() >= least)
            process.kill()
    saved, counts = n_saved(), api.collect(study)
    assert 25 <= counts["unchanged"] == saved < len(accounts)
    assert records(study) == on_server(server, *accounts)
    assert len(events(study, "identity")) == len(accounts)

    whole = files(study)
    (study / "collected" / next(iter(whole))).write_bytes(b"")  # As a power cut can leave it.
    api.collect(study)
    assert files(study) == whole


def test_planted_influence_is_found_and_kept_current(planted, study_of, dbt_project, traffic):
    accounts, groups, direct = planted
    study = with_parsed_project(study_of(*(a.handle for a in accounts), rest=STUDY), dbt_project)
    write_csv(study / "users.csv", "user_id,party", groups)
    wordings = {"favor": SAYS[1], "against": SAYS[-1], "neutral": "the tram vote is on the agenda"}
    labels = [(f"{text} {n}", stance) for stance, text in wordings.items() for n in range(100)]
    write_csv(study / "labels.csv", "text,stance", labels)

    assert cli("collect", study).status == 0
    traffic.clear()
    result = cli("run", study)
    assert result.status == 0 and not traffic, result.err
    findings = query(study, "select question, verdict, estimator from findings order by 1")
    assert [tuple(row.values()) for row in findings] == [
        ("in_group", "toward", "within"),
        ("out_group", "away", "within"),
    ]
    (fit,) = query(study, "from parameters where estimator = 'within' and population = 'all'")
    for name in ("alpha", "beta"):
        assert fit[f"{name}_low"] < getattr(WORLD, name) < fit[f"{name}_high"]
        assert fit[name] == pytest.approx(getattr(direct, name), abs=0.05)
    assert ".test" not in query(study, "select settings from provenance")[0]["settings"]

    leaving, writing = accounts[:2]
    api.forget(study, [leaving.handle])
    writing.apply(post(f"{SAYS[1]} at last", "2024-10-20T00:00:00Z"))
    graph = definitions(study)
    schedule = graph.resolve_schedule_def("scheduled_refresh")
    assert schedule.evaluate_tick(dg.build_schedule_context()).run_requests
    assert graph.resolve_job_def(schedule.job_name).execute_in_process().success
    assert query(study, "select user_id from tweet_stances where text like '% at last'") == [
        {"user_id": writing.did}
    ]
    authors = {row["user_id"] for row in query(study, "select user_id from users")}
    assert authors == {each.did for each in accounts[1:]}
    assert not holds(study, leaving.handle) and leaving.did not in str(list(records(study)))
