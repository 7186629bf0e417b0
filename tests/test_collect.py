"""The collector on what Bluesky's reference server cannot be made to send."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import httpx
import libipld
import pytest

from ap_platform import api
from ap_platform.collect.accounts import listed_accounts
from ap_platform.collect.addresses import is_public
from ap_platform.collect.transport import seconds_to_wait
from ap_platform.study.folder import Study
from collecting import collecting_study, events, files, holds, records
from helpers import cli, edit

ONE, TWO = (f"did:plc:{letter * 24}" for letter in "ab")
POST = "app.bsky.feed.post"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        wanted, name = dict(parse_qsl(url.query)), url.path[1:].rpartition(".")[2]
        self.server.asked.append((name, time.monotonic()))
        planned = self.server.replies.get(name)
        status, headers, body = planned.pop(0) if planned else self.server.usual(name, wanted)
        is_json = not isinstance(body, bytes)
        self.send_response(status)
        for pair in ({"Content-Type": "application/json"} if is_json else {}).items():
            self.send_header(*pair)
        for pair in headers.items():
            self.send_header(*pair)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode() if is_json else body)

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    """A directory, a resolver and a server, whose accounts each have one post, to be paged."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.address, self.replies, self.asked = f"http://127.0.0.1:{self.server_port}", {}, []
        self.n_connections = 0

    def verify_request(self, *_):
        self.n_connections += 1
        return True

    def handle_error(self, *_):
        pass  # The collector hangs up on a reply that is too large.

    def document(self, did, server=None):
        own = {"id": "#atproto_pds", "type": "AtprotoPersonalDataServer"}
        service = [own | {"serviceEndpoint": server or self.address}]
        return 200, {}, {"id": did, "alsoKnownAs": ["at://one.test"], "service": service}

    def usual(self, name, wanted):
        if name.startswith("did:"):
            return self.document(name)
        return {
            "resolveHandle": (200, {}, {"did": ONE}),
            "getRepoStatus": (200, {}, {"did": wanted.get("did"), "active": True, "rev": "2" * 13}),
            "getRecord": (400, {}, {"error": "RecordNotFound"}),
            "getRepo": (200, {}, b"no repository"),
            "listRecords": page(wanted.get("repo"), wanted.get("collection") == POST),
        }[name]


def page(did, n_posts=1, **more):
    record = {"uri": f"at://{did}/{POST}/a", "cid": "c", "value": {"text": f"by {did}"}}
    return 200, {}, {"records": [record] * n_posts} | more


def repository_of(did):
    cid = b"\x01\x71\x12\x20" + bytes(32)
    header = b"\xa2eroots\x81\xd8\x2a\x58\x25\x00" + cid + b"gversion\x01"
    block = cid + libipld.encode_dag_cbor({"did": did})
    return 200, {}, bytes([len(header)]) + header + bytes([len(block)]) + block


@pytest.fixture
def start():
    started = []

    def one():
        started.append(Server())
        threading.Thread(target=started[-1].serve_forever, args=[0.005]).start()
        return started[-1]

    yield one
    for each in started:
        each.shutdown()
        each.server_close()


@pytest.fixture
def server(start):
    return start()


@pytest.fixture
def study(server, tmp_path):
    return collecting_study(
        tmp_path, [ONE, TWO], server.address, server.address, max_reply_mb=0.01, max_wait_minutes=1
    )


def only_the_second_is_collected(study):
    result = cli("collect", study)
    assert result.status == 0 and "1 updated, 1 unreachable" in result.out, result.err
    assert list(records(study)) == [f"at://{TWO}/{POST}/a"]
    return result.err


def test_only_global_addresses_are_public():
    public = "8.8.8.8 100.128.0.1 172.32.0.1 2606:4700::1111 64:ff9b::808:808"
    others = """127.0.0.1 127.9.9.9 0.0.0.0 10.1.2.3 172.16.0.1 192.168.1.1 169.254.1.1 100.64.0.1
        192.0.0.192 198.18.0.1 224.0.0.1 255.255.255.255 :: ::1 ::ffff:127.0.0.1 ::10.0.0.1 fc00::1
        fe80::1%lo fec0::1 ff0e::1 64:ff9b::a00:1 2002:7f00:1:: 2001::1 2001:db8::1"""
    assert all(map(is_public, public.split()))
    assert list(filter(is_public, others.split())) == []


@pytest.mark.parametrize("way", ["as its server", "by a redirect"])
@pytest.mark.parametrize(
    ("host", "reason"),
    [
        ("http://127.0.0.1", "is not HTTPS"),
        ("https://127.0.0.1", "is not a public address"),
        ("https://localhost", "is not a public address"),
    ],
)
def test_a_reply_cannot_lead_to_a_private_address(server, start, study, way, host, reason):
    unlisted = start()
    address = f"{host}:{unlisted.server_port}"
    redirect = (302, {"Location": address}, b"")
    server.replies[ONE] = [server.document(ONE, address) if way == "as its server" else redirect]
    assert reason in only_the_second_is_collected(study) and not unlisted.n_connections


def test_a_web_did_cannot_either(start, study):
    unlisted = start()
    edit(study / "study.toml", ONE, f"did:web:localhost%3A{unlisted.server_port}")
    assert "not a public" in only_the_second_is_collected(study) and not unlisted.n_connections


@pytest.mark.parametrize(
    ("method", "replies", "reason"),
    [
        ("getRepoStatus", [(200, {}, b" " * 20_000)], "over collect.max_reply_mb"),
        ("getRepoStatus", [(200, {}, b"<html>")], "cannot be read"),
        ("getRepoStatus", [(200, {}, [1])], "cannot be read"),
        ("getRepoStatus", [(403, {}, {"error": "No", "message": "\x1b[J"})], "403 No:  [J"),
        ("getRecord", [(404, {}, b"")], "404"),
        ("getRecord", [(200, {}, {"value": {"labels": {"values": [3]}}})], "cannot be read"),
        ("getRepo", [repository_of(TWO)], "another account's records"),
        ("listRecords", [page(TWO)], "another account's records"),
        ("listRecords", [page(ONE, cursor="a")] * 2, "no end"),
        (ONE, [(200, {}, {"id": TWO})], "names no server"),
        (ONE, [(302, {"Location": f"/{ONE}"}, b"")] * 9, "redirects"),
    ],
)
def test_a_bad_reply_costs_only_its_account(server, study, method, replies, reason):
    server.replies[method] = list(replies)
    assert reason in only_the_second_is_collected(study)


def test_a_claimed_handle_counts_only_if_it_leads_back(study):
    api.collect(study)
    assert events(study, "identity") == [{"did": ONE, "handle": "one.test"}]


def test_only_a_directory_that_says_deleted_removes_an_account(server, study):
    api.collect(study)
    server.replies = {ONE: [(404, {}, b"")], TWO: [(410, {}, {"message": "DID not available"})]}
    assert "1 left out, 1 unreachable" in cli("collect", study).out
    assert holds(study, f"by {ONE}") and not holds(study, f"by {TWO}")


def test_a_wait_is_read_in_each_of_its_forms():
    now, date = 1_700_000_000, "Tue, 14 Nov 2023 22:13:{} GMT".format

    def wait(**headers):
        return seconds_to_wait(
            httpx.Headers({k.replace("_", "-"): v for k, v in headers.items()}), now
        )

    assert wait(retry_after="7") == wait(retry_after=date(27)) == wait(ratelimit_reset="7") == 7
    assert wait(ratelimit_reset=str(now + 30), retry_after="7") == 31
    assert wait(ratelimit_reset=str(now + 30), date=date(40)) == 11
    assert wait(ratelimit_reset=str(now - 30)) == 0
    assert wait(retry_after="soon") is wait(retry_after="nan") is wait() is None


def test_rate_limits_are_waited_out(server, study):
    spent = {"RateLimit-Remaining": "0", "RateLimit-Reset": "0.3"}
    server.replies["getRepoStatus"] = [(429, {"Retry-After": "0.7"}, b"")]
    server.replies["getRecord"] = [(400, spent, {"error": "RecordNotFound"})]
    assert api.collect(study)["posts"] == 2
    names, times = zip(*server.asked[1:5], strict=True)
    assert names == ("getRepoStatus", "getRepoStatus", "getRecord", "getRepo")
    assert times[1] - times[0] >= 0.7 and times[3] - times[2] >= 0.3


def test_a_server_that_asks_for_too_long_a_wait_is_left_alone(server, study):
    server.replies[ONE] = [(429, {"Retry-After": "3600"}, b"")]
    result = cli("collect", study)
    assert "a wait of 60 minutes" in result.err and "No account" in result.refusal()
    assert len(server.asked) == 1


def test_files_without_their_ledger_are_not_overwritten(study):
    api.collect(study)
    before = files(study)
    (study / "collected" / ".ledger.sqlite").unlink()
    assert ".ledger.sqlite" in cli("collect", study).refusal() and files(study) == before


@pytest.mark.parametrize(
    "text",
    [
        f"# The panel\n\n\u202a@One.test\u202c\r\nhttps://bsky.app/profile/{TWO}  # Moved.\n",
        f"\ufeffone.test\nat://{TWO}\none.test\n",
        f"handle,did,party\none.test,NA,D\nold.test,{TWO},R\n",
        f"user_id\none.test\n{TWO}\n",
    ],
)
def test_accounts_come_from_a_list_or_a_table(tmp_path, server, text):
    (tmp_path / "panel.csv").write_text(text, encoding="utf-8")
    collecting_study(tmp_path, [], server.address, server.address, accounts_file="panel.csv")
    assert listed_accounts(Study.open(tmp_path)) == ["one.test", TWO]


def test_nobody_is_contacted_unasked(server, study):
    assert "ap-platform collect" in cli("run", study).refusal()
    settings = study / "study.toml"
    edit(settings, ONE, "one")
    assert "collect.accounts: 'one' is neither" in cli("collect", study).refusal()
    edit(settings, "directory =", "# directory =")
    assert "name the directory" in cli("collect", study).refusal()
    settings.write_text(
        '[[tweets]]\npath = "a"\n[study]' + settings.read_text().split("[study]")[1]
    )
    assert "lists no accounts" in cli("collect", study).refusal()
    assert not server.n_connections
