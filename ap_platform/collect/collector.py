"""Bring each listed account up to date, one at a time."""

import logging
import time
from collections import Counter
from contextlib import closing, suppress

from ap_platform.collect.accounts import DID, listed_accounts
from ap_platform.collect.addresses import Unreachable
from ap_platform.collect.forgetting import erase_forgotten
from ap_platform.collect.ledger import Account, Ledger, open_ledger
from ap_platform.collect.repository import COLLECTIONS
from ap_platform.collect.servers import HIDDEN, Repository, Servers, Withdrawn
from ap_platform.errors import UserError
from ap_platform.ingest.forgotten import Forgotten
from ap_platform.study.folder import Study

_ACCOUNT_COUNTS = ("updated", "unchanged", "left out", "forgotten", "unreachable", "unlisted")
_RECORD_COUNTS = dict(zip(COLLECTIONS, ("posts", "reposts", "follows"), strict=True))
_REASONS = {HIDDEN: "hidden from logged-out readers", "takendown": "taken down"}
_SECONDS_BETWEEN_REPORTS = 10
log = logging.getLogger(__name__)


def _printable(error: Exception) -> str:
    """Part of it may be a server's own words."""
    return "".join(each if each.isprintable() else " " for each in str(error)[:300]).rstrip(".")


class _Collector:
    def __init__(self, ledger: Ledger, servers: Servers, forgotten: Forgotten) -> None:
        self.ledger, self.servers, self.forgotten = ledger, servers, forgotten
        self.names, self.earlier = ledger.names(), ledger.accounts()
        self.counts: Counter[str] = Counter()
        self.visited: set[str] = set()

    def visit(self, name: str) -> None:
        did = name if DID.fullmatch(name) else self.names.get(name)
        try:
            if did is None and not self.forgotten.includes(name):
                did = self.servers.did_of(name)
            if did is None or self.forgotten.includes(name, did):
                self.counts["forgotten"] += 1
            elif outcome := self._update(name, did):
                self.counts[outcome] += 1
        except Unreachable as error:
            self.counts["unreachable"] += 1
            log.warning("%s was not collected: %s.", name, _printable(error))

    def _update(self, name: str, did: str) -> str | None:
        """Gives what to count it as, unless it has been counted under another name."""
        is_unchecked = name != did and name not in self.names
        if did in self.visited and not is_unchecked:
            return None
        try:
            claimed, repository = self.servers.look_up(did)
            if self.forgotten.includes(claimed):
                self.ledger.erase([did])
                return "forgotten"
            if is_unchecked:
                if claimed != name:
                    raise Unreachable("the account that it leads to has another handle")
                self.ledger.add_name(name, did)
                self.names[name] = did
            if did in self.visited:
                return None
            self.visited.add(did)
            earlier = self.earlier.get(did, Account())
            is_changed = self._fetch(did, earlier.rev, repository)
        except Withdrawn as withdrawn:
            status = withdrawn.status
            self.ledger.withdraw(did, None if status == HIDDEN else status)
            log.info("%s is left out: it is %s.", name, _REASONS.get(status, status))
            return "left out"
        if claimed != earlier.handle:
            is_settled = is_unchecked and claimed == name
            self.ledger.set_handle(did, claimed if is_settled else self._confirmed(claimed, did))
        return "updated" if is_changed else "unchanged"

    def _confirmed(self, handle: str | None, did: str) -> str | None:
        """Anyone can claim any handle, such as an elite's."""
        with suppress(Unreachable):
            if handle and self.servers.did_of(handle) == did:
                return handle
        return None

    def _fetch(self, did: str, since: str | None, repository: Repository) -> bool:
        # The revision is read first, so that a write during the fetch is looked at next time.
        rev = repository.revision()
        if rev and rev == since:
            return False
        if repository.is_hidden():
            raise Withdrawn(HIDDEN)
        contents = repository.contents(since, self.ledger.tree(did), self.ledger.cids(did))
        self.counts["deletions"] += self.ledger.save(did, rev, contents)
        self.counts.update(_RECORD_COUNTS[key.partition("/")[0]] for key in contents.records)
        return True

    def erase_unlisted(self, listed: list[str]) -> None:
        """Their deletions would no longer be seen."""
        wanted = {self.names.get(name, name) for name in listed}
        unlisted = self.earlier.keys() - wanted
        self.ledger.erase(unlisted, self.names.keys() - set(listed))
        self.counts["unlisted"] = len(unlisted)


def collect_accounts(study: Study) -> dict[str, int]:
    """Counts of accounts by outcome, and of new records. The caller holds the study's lock."""
    if not study.settings.collect.is_wanted:
        raise UserError("This study lists no accounts. Add a [collect] section to study.toml.")
    listed, reported = listed_accounts(study), time.monotonic()
    with open_ledger(study) as ledger, closing(Servers(study.settings.collect)) as servers:
        erase_forgotten(ledger, study.forgotten)
        collector = _Collector(ledger, servers, study.forgotten)
        for done, name in enumerate(listed, 1):
            collector.visit(name)
            if time.monotonic() > reported + _SECONDS_BETWEEN_REPORTS:
                log.info("Looked at %s of %s accounts", f"{done:,}", f"{len(listed):,}")
                reported = time.monotonic()
        counts = collector.counts
        if counts["unreachable"] and counts["unreachable"] + counts["forgotten"] == len(listed):
            raise UserError("No account could be reached. What was collected before is kept.")
        collector.erase_unlisted(listed)
    names = (*_ACCOUNT_COUNTS, *_RECORD_COUNTS.values(), "deletions")
    return {name: counts[name] for name in names}
