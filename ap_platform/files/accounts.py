"""Tables with a row for each account, which they name by id or by screen name."""

import re

from ap_platform.errors import UserError
from ap_platform.files.ids import exact_id, handle
from ap_platform.files.missing import MISSING
from ap_platform.files.tables import Table

ACCOUNT_COLUMNS = {
    "user_id": ["id", "id_str", "twitter_id", "did", "account_id", "author_id", "user"],
    "screen_name": ["username", "handle", "twitter_handle", "acct"],
}
_ON_REDDIT = re.compile(r"(?:reddit:|/?u/|\S*\breddit\.com/u(?:ser)?/)([\w-]+)/?", re.IGNORECASE)
_ON_MASTODON = re.compile(r"https?://(?:www\.)?([^/]+)/(?:@|users/)([\w.-]+)(?:@([^/]+))?/?")
_ON_BLUESKY = re.compile(r"https://bsky\.app/profile/([^/]+)/?")
_TWITTER = ("twitter.com", "x.com")


def usual_spelling(account: str) -> str:
    """The id or handle, for u/name and for the address of a profile."""
    account = account.strip()
    if found := _ON_REDDIT.fullmatch(account):
        return f"reddit:{found[1]}".lower()
    if (found := _ON_MASTODON.fullmatch(account)) and found[1] not in _TWITTER:
        return f"{found[2]}@{found[3] or found[1]}".lower()
    return found[1] if (found := _ON_BLUESKY.fullmatch(account)) else account


def account_keys(table: Table) -> list[tuple[str | None, str | None]]:
    """Each row's user id and lower-case screen name. A row needs one of the two."""
    if not (table.has("user_id") or table.has("screen_name")):
        listed = ", ".join(table.header)
        raise UserError(f"{table.name} needs a user_id or screen_name column. It has: {listed}.")
    cells = map(usual_spelling, table.texts("screen_name"))
    names = [None if cell in MISSING else handle(cell.lower()) for cell in cells]
    ids = (each and usual_spelling(each) for each in table.parse("user_id", exact_id))
    keys = list(zip(ids, names, strict=True))
    if len({name for user_id, name in keys if user_id == "0"}) > 1:  # It stands for no id.
        keys = [(None if user_id == "0" else user_id, name) for user_id, name in keys]
    if (None, None) in keys:
        raise table.error(keys.index((None, None)), "there is neither a user_id nor a screen_name")
    return keys
