"""Bluesky's reference server, and the writes that plant accounts on it."""

import itertools
import os
import socket
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

from helpers import free_port

ROOT = Path(__file__).parents[1]
MODULES = ROOT / ".bluesky_cache" / "node_modules"
POST, REPOST, FOLLOW = "app.bsky.feed.post", "app.bsky.feed.repost", "app.bsky.graph.follow"
PROFILE = "app.bsky.actor.profile"
# A kernel with tunnels loaded puts these, unconnected, in every namespace.
_NO_NETWORK = {"lo", "tunl0", "sit0", "ip6tnl0", "gre0", "gretap0", "erspan0", "ip6gre0"}
_WRITES_AT_ONCE = 200


def has_only_loopback():
    return {name for _, name in socket.if_nameindex()} <= _NO_NETWORK


def write(action, collection, rkey=None, **record):
    """`action` is create, update or delete."""
    return (
        {"$type": f"com.atproto.repo.applyWrites#{action}", "collection": collection}
        | ({"rkey": rkey} if rkey else {})
        | ({} if action == "delete" else {"value": {"$type": collection, **record}})
    )


def post(text, when="2024-03-01T12:00:00.000Z", rkey=None, action="create"):
    return write(action, POST, rkey, text=text, createdAt=when)


def follow(did, when="2024-01-01T00:00:00.000Z"):
    return write("create", FOLLOW, subject=did, createdAt=when)


def repost(original, when="2024-03-02T12:00:00.000Z"):
    subject = {"uri": original["uri"], "cid": original["cid"]}
    return write("create", REPOST, subject=subject, createdAt=when)


@dataclass
class Account:
    server: "Server"
    did: str
    handle: str
    token: str

    def call(self, method, **body):
        return self.server.call(method, body, headers={"Authorization": f"Bearer {self.token}"})

    def apply(self, *writes):
        """Gives the `uri` and `cid` of each record."""
        results = []
        for first in range(0, len(writes), _WRITES_AT_ONCE):
            batch = writes[first : first + _WRITES_AT_ONCE]
            results += self.call("repo.applyWrites", repo=self.did, writes=batch)["results"]
        return results


class Server:
    def __init__(self, directory, address):
        self.directory, self.address, self._numbers = directory, address, itertools.count()
        headers = {"x-ratelimit-bypass": "planting"}
        self.client = httpx.Client(
            base_url=f"{address}/xrpc", headers=headers, timeout=120, trust_env=False
        )

    def call(self, method, body, **how):
        reply = self.client.post(f"com.atproto.{method}", json=body or None, **how)
        assert reply.is_success, reply.text
        return reply.json() if reply.content else None

    def as_admin(self, method, **body):
        return self.call(f"admin.{method}", body, auth=("admin", "admin"))

    def account(self, *writes):
        name = f"account{next(self._numbers)}"
        body = {"handle": f"{name}.test", "email": f"{name}@example.com", "password": "planted"}
        made = self.call("server.createAccount", body)
        account = Account(self, made["did"], made["handle"], made["accessJwt"])
        account.apply(*writes)
        return account

    def records(self, account):
        """The server's own listing of an account's posts, reposts and follows, by address."""
        found = {}
        for collection in (POST, REPOST, FOLLOW):
            wanted = {"repo": account.did, "collection": collection, "limit": 100}
            while page := self.client.get("com.atproto.repo.listRecords", params=wanted).json():
                found |= {each["uri"]: (each["cid"], each["value"]) for each in page["records"]}
                if "cursor" not in page:
                    break
                wanted["cursor"] = page["cursor"]
        return found


@contextmanager
def running(folder):
    if not has_only_loopback():
        raise RuntimeError("The servers listen on every interface. Use `make test-bluesky`.")
    ports = [str(free_port()), str(free_port())]
    with subprocess.Popen(
        ["node", ROOT / "tests" / "bluesky" / "servers.cjs", folder, *ports],
        env={"PATH": os.environ["PATH"], "NODE_PATH": str(MODULES)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            assert process.stdout.readline() == "ready\n"
            yield Server(*(f"http://localhost:{port}" for port in ports))
        finally:
            process.kill()
