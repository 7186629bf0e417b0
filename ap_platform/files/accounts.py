"""Tables with a row for each account, which they name by id or by screen name."""

from ap_platform.errors import UserError
from ap_platform.files.ids import exact_id, handle
from ap_platform.files.missing import MISSING
from ap_platform.files.tables import Table

ACCOUNT_COLUMNS = {
    "user_id": ["id", "id_str", "twitter_id", "account_id", "author_id", "user"],
    "screen_name": ["username", "handle", "twitter_handle"],
}


def account_keys(table: Table) -> list[tuple[str | None, str | None]]:
    """Each row's user id and lower-case screen name. A row needs one of the two."""
    if not (table.has("user_id") or table.has("screen_name")):
        listed = ", ".join(table.header)
        raise UserError(f"{table.name} needs a user_id or screen_name column. It has: {listed}.")
    names = [
        None if cell in MISSING else handle(cell.lower()) for cell in table.texts("screen_name")
    ]
    keys = list(zip(table.parse("user_id", exact_id), names, strict=True))
    if len({name for user_id, name in keys if user_id == "0"}) > 1:  # It stands for no id.
        keys = [(None if user_id == "0" else user_id, name) for user_id, name in keys]
    if (None, None) in keys:
        raise table.error(keys.index((None, None)), "there is neither a user_id nor a screen_name")
    return keys
