"""Take forgotten users out of what has been collected."""

from collections.abc import Sequence

from ap_platform.collect.ledger import LEDGER_FILE, Ledger, open_ledger
from ap_platform.ingest.forgotten import Forgotten, mark_of
from ap_platform.study.folder import Study


def _names_of(ledger: Ledger, forgotten: Forgotten) -> dict[str, set[str]]:
    """Each forgotten account's DID, with every name that it is known by."""
    known = {did: {did, account.handle or did} for did, account in ledger.accounts().items()}
    for name, did in ledger.names().items():
        known.setdefault(did, {did}).add(name)
    return {did: names for did, names in known.items() if forgotten.includes(*names)}


def erase_forgotten(ledger: Ledger, forgotten: Forgotten) -> None:
    ledger.erase(_names_of(ledger, forgotten))


def collected_names(study: Study, accounts: Sequence[str]) -> set[str]:
    """The DIDs and handles of these accounts, even of those that have no posts."""
    if not (study.collected / LEDGER_FILE).exists():
        return set()
    with open_ledger(study) as ledger:
        return set().union(
            *_names_of(ledger, Forgotten(frozenset(map(mark_of, accounts)))).values()
        )


def forget_collected(study: Study, forgotten: Forgotten) -> None:
    if (study.collected / LEDGER_FILE).exists():
        with open_ledger(study) as ledger:
            erase_forgotten(ledger, forgotten)
