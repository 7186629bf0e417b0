"""The accounts that a study lists, as handles and DIDs."""

import re
import unicodedata
from pathlib import Path

from ap_platform.errors import UserError
from ap_platform.files.accounts import ACCOUNT_COLUMNS
from ap_platform.files.encoding import decode_file
from ap_platform.files.ids import handle
from ap_platform.files.missing import MISSING
from ap_platform.files.tables import read_table
from ap_platform.study.folder import Study

_LABEL = r"[a-z0-9](?:[a-z0-9-]{0,61}[a-z0-9])?"
HANDLE = re.compile(rf"(?:{_LABEL}\.)+(?=[a-z]){_LABEL}")
DID = re.compile(rf"did:plc:[a-z2-7]{{24}}|did:web:(?:{HANDLE.pattern}|localhost%3A\d{{1,5}})")
_COLUMNS = {
    "did": ["user_id", *ACCOUNT_COLUMNS["user_id"]],
    "handle": ["screen_name", "account", *ACCOUNT_COLUMNS["screen_name"]],
}


def account_named(text: str) -> str:
    """From a handle, a DID or a profile's address."""
    # A handle that is copied from Bluesky's pages has invisible marks around it.
    visible = "".join(each for each in text if unicodedata.category(each) != "Cf")
    name = (handle(visible.strip().removeprefix("at://")) or "").lower().replace("%3a", "%3A")
    if not (HANDLE.fullmatch(name) or DID.fullmatch(name)):
        raise ValueError(f"{text!r} is neither a whole handle, such as name.bsky.social, nor a DID")
    return name


def _lines(text: str) -> list[tuple[int, str]]:
    lines = enumerate(text.splitlines(), 1)
    return [(number, cell) for number, line in lines if (cell := line.split("#")[0].strip())]


def _is_a_plain_list(path: Path, data: bytes) -> bool:
    try:
        return bool(account_named(_lines(data.decode(errors="replace"))[0][1]))
    except (IndexError, ValueError):
        return path.suffix.lower() == ".txt"


def _cells(path: Path) -> list[tuple[int, str]]:
    """By line, from a plain list or a table. Of a DID and a handle, it is the DID that lasts."""
    data = path.read_bytes()
    if _is_a_plain_list(path, data):
        return _lines(decode_file(str(path), data))
    table = read_table(path, {}, _COLUMNS)
    if not table.positions:
        raise UserError(f"{path} needs a did or handle column, or just one account on each line.")
    rows = zip(table.lines, table.texts("did"), table.texts("handle"), strict=True)
    return [
        (line, did if did.startswith("did:") or name in MISSING else name)
        for line, did, name in rows
    ]


def listed_accounts(study: Study) -> list[str]:
    settings = study.settings.collect
    cells = [("collect.accounts", cell) for cell in settings.accounts]
    if settings.accounts_file:
        path = study.input(settings.accounts_file, "collect.accounts_file")
        cells += [(f"{path}, line {line}", cell) for line, cell in _cells(path)]
    if not cells:
        raise UserError(f"{settings.accounts_file} lists no accounts.")
    names = {}
    for place, cell in cells:
        try:
            names[account_named(cell)] = place
        except ValueError as error:
            raise UserError(f"{place}: {error}.") from None
    return list(names)
