"""Bluesky. A post's id is its at:// address, and a user's their DID."""

import re

from ap_platform.ingest.platforms.bluesky import car, jetstream, views
from ap_platform.ingest.platforms.platform import Binary, Platform
from ap_platform.ingest.records import Found, Json
from ap_platform.text.markup import markup_for

_HANDLE = r"[\w-]+(?:\.[\w-]+)*"
_PROFILE = rf"(?:https?://)?bsky\.app/profile/(did:[\w.:%-]+|{_HANDLE})\S*"


def unpack(value: Json) -> list[Found]:
    return [found] if (found := jetstream.event(value)) else views.shown(value)


BLUESKY = Platform(
    markup_for(rf"@({_HANDLE})", re.compile(_PROFILE, re.ASCII)),
    unpack,
    views.other_kind,
    binaries=[Binary(car.FORMAT, car.SIGNATURE, car.read)],
)
