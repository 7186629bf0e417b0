"""Fetch what is new from the accounts that a study lists."""

from pathlib import Path

from ap_platform.actions.messages import show_messages
from ap_platform.study.folder import Study, locked


def collect(folder: str | Path) -> dict[str, int]:
    """Fetch the study's Bluesky accounts. Returns counts of accounts, and of new records."""
    from ap_platform.collect.collector import collect_accounts

    show_messages()
    with locked(Study.open(folder).folder):
        return collect_accounts(Study.open(folder))
