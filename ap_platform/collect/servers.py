"""The questions that are put to the directory, the resolver and an account's own server."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import unquote

import httpx
import msgspec
from atproto import Client, DidDocument, Request, models
from atproto.exceptions import AtProtocolError, BadRequestError, RequestErrorBase

from ap_platform.collect.accounts import DID, HANDLE
from ap_platform.collect.addresses import Unreachable
from ap_platform.collect.repository import (
    COLLECTIONS,
    WANTED_KEY,
    Contents,
    Incomplete,
    Tree,
    contents_of,
)
from ap_platform.collect.transport import TooLarge, Transport
from ap_platform.study.collecting import Collect

HIDDEN = "hidden"
_STATUS_OF_ERROR = {
    "RepoNotFound": "deleted",
    "RepoDeactivated": "deactivated",
    "RepoTakendown": "takendown",
    "RepoSuspended": "suspended",
}
_PAGE_SIZE, _MOST_PAGES = 100, 20_000


class Withdrawn(Exception):
    """The account is not to be read. `status` is the protocol's word for why, or HIDDEN."""

    def __init__(self, status: str) -> None:
        self.status = status


class _Record(msgspec.Struct):
    uri: str
    cid: str
    value: Any


class _Page(msgspec.Struct):
    records: list[_Record]
    cursor: str | None = None


def _error_name(error: RequestErrorBase) -> str:
    return str(getattr(error.response and error.response.content, "error", ""))


@contextmanager
def _asking(whom: str) -> Iterator[None]:
    """Whatever a server sends, only the one account fails."""
    try:
        yield
    except RequestErrorBase as error:
        raise Unreachable(f"{whom} answers {error}") from None
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise Unreachable(f"{whom} cannot be reached ({error})") from None
    except (AtProtocolError, Incomplete, LookupError, TypeError, ValueError, RecursionError):
        raise Unreachable(f"{whom} sent a reply that cannot be read") from None


class Repository:
    """One account, on its own server."""

    def __init__(self, did: str, client: Client) -> None:
        self._did, self._client = did, client

    @contextmanager
    def _asking(self) -> Iterator[None]:
        with _asking("its server"):
            try:
                yield
            except RequestErrorBase as error:
                if status := _STATUS_OF_ERROR.get(_error_name(error)):
                    raise Withdrawn(status) from None
                raise

    def revision(self) -> str | None:
        """It changes with every write, also to the profile."""
        with self._asking():
            found = self._client.com.atproto.sync.get_repo_status({"did": self._did})
            if found.active:
                return found.rev
        if found.status in ("desynchronized", "throttled"):
            raise Unreachable(f"its server calls it {found.status}")
        is_known = found.status in _STATUS_OF_ERROR.values()
        raise Withdrawn(str(found.status) if is_known else "deactivated")

    def is_hidden(self) -> bool:
        """Whether it asks not to be shown to logged-out readers."""
        wanted = models.ComAtprotoRepoGetRecord.Params(
            repo=self._did, collection="app.bsky.actor.profile", rkey="self"
        )
        with self._asking():
            try:
                # Untyped, since the SDK's model of a profile refuses one with any odd field.
                reply: Any = self._client.invoke_query("com.atproto.repo.getRecord", wanted).content
            except RequestErrorBase as error:
                if _error_name(error) == "RecordNotFound":
                    return False
                raise
            labels = dict(dict(reply["value"]).get("labels") or {}).get("values") or []
            return any(label["val"] == "!no-unauthenticated" for label in labels)

    def contents(self, since: str | None, tree: Tree | None, known: Mapping[str, str]) -> Contents:
        """The changes if they fit what is known, or else the whole, or else page by page.

        An account with a revision and no tree had to be paged last time.
        """
        starts = [since, None] if since and tree else [] if since else [None]
        with self._asking():
            for start in starts:
                with suppress(Incomplete, TooLarge):
                    car = self._client.com.atproto.sync.get_repo(
                        models.ComAtprotoSyncGetRepo.Params(did=self._did, since=start)
                    )
                    return contents_of(car, self._did, tree or {}, known)
            paged = Contents({}, {})
            for record in (each for name in COLLECTIONS for each in self._records(name)):
                key = record.uri.removeprefix(f"at://{self._did}/")
                if not WANTED_KEY.fullmatch(key):
                    raise Unreachable("its server sent another account's records")
                paged.cids[key] = record.cid
                if record.cid != known.get(key):
                    paged.records[key] = record.value
            return paged

    def _records(self, collection: str) -> Iterator[_Record]:
        cursor, cursors = None, set[str | None]()
        while cursor not in cursors and len(cursors) < _MOST_PAGES:
            cursors.add(cursor)
            wanted = models.ComAtprotoRepoListRecords.Params(
                repo=self._did, collection=collection, limit=_PAGE_SIZE, cursor=cursor
            )
            reply = self._client.invoke_query("com.atproto.repo.listRecords", wanted)
            page = msgspec.convert(reply.content, _Page)
            yield from page.records
            if not (cursor := page.cursor):
                return
        raise Unreachable("its server's pages have no end")


class Servers:
    """The SDK's own resolvers are not used: they would go round the transport."""

    def __init__(self, settings: Collect) -> None:
        self._directory = settings.directory
        self._request = Request(transport=Transport(settings), trust_env=False, max_redirects=5)
        self._resolver = Client(settings.resolver, request=self._request)

    def close(self) -> None:
        self._request.close()

    def did_of(self, handle: str) -> str:
        with _asking("collect.resolver"):
            try:
                did = self._resolver.com.atproto.identity.resolve_handle({"handle": handle}).did
            except BadRequestError:
                raise Unreachable("collect.resolver knows no such handle") from None
        if not DID.fullmatch(did):
            raise Unreachable("collect.resolver gave no DID")
        return did

    def look_up(self, did: str) -> tuple[str | None, Repository]:
        """The handle that an account claims, and where its records are."""
        whom, url = "collect.directory", f"{self._directory}/{did}"
        if did.startswith("did:web:"):
            whom = unquote(did.removeprefix("did:web:"))
            url = f"https://{whom}/.well-known/did.json"
        with _asking(whom):
            try:
                found: Any = self._request.get(url=url).content
            except RequestErrorBase as error:
                # A bare 404 may come from a mistyped directory, and must not empty the study.
                is_gone = error.response is not None and error.response.status_code == 410
                if is_gone or "DID not available" in str(error):
                    raise Withdrawn("deleted") from None
                raise
            fields = msgspec.json.decode(found) if isinstance(found, bytes) else found
            document = DidDocument.from_dict(fields)
            server, handle = document.get_pds_endpoint(), (document.get_handle() or "").lower()
        if document.id != did or not server:
            raise Unreachable(f"{whom} names no server for it")
        repository = Repository(did, Client(server, request=self._request))
        return handle if HANDLE.fullmatch(handle) else None, repository
