"""The command that fetches a study's accounts."""

from pathlib import Path
from typing import Any

from ap_platform.cli.arguments import Arguments, add_command

_RECORDS = ("posts", "reposts", "follows", "deletions")


def collect(arguments: Arguments) -> None:
    """Fetch the new posts, reposts and follows of the Bluesky accounts that a study lists."""
    from ap_platform.actions.collect import collect

    counts = collect(arguments.folder)
    accounts = (f"{n:,} {name}" for name, n in counts.items() if n and name not in _RECORDS)
    print(f"Accounts: {', '.join(accounts)}.")
    print(f"New: {', '.join(f'{counts[name]:,} {name}' for name in _RECORDS)}.")


def add_commands(commands: Any) -> None:
    parser = add_command(commands, collect)
    parser.add_argument("folder", metavar="DIR", type=Path, help="the study folder")
